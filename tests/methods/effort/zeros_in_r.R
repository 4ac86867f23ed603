# Writes zeros_in_r.csv, the reference values for test_zeros.py. Run it from this folder, as with R 4.6.1.
# The simulated logbook is altered in the same ways there. Standard errors are by the delta method, with numerical
# derivatives.
logbook <- read.csv("../../cases/stocks/logbook_zeros.csv")
logbook$power <- 100 + seq_len(nrow(logbook)) %% 7 * 50
logbook$flag <- ifelse(seq_len(nrow(logbook)) %% 3 == 0, "Away", "Home")
logbook <- transform(logbook, when = year, year = factor(year), area = factor(area), flag = factor(flag))
cases <- list(
  plain = list(logbook, "year + area"),
  covariate = list(logbook, "year + area * flag + log(power)"),
  crossed = list(logbook, "year * area"),
  no_zeros_in_first_year = list(subset(logbook, when > 2005 | catch > 0), "year + area"),
  only_zeros_in_first_area = list(transform(logbook, catch = catch * (area != "A")), "year + area"),
  area_emptied = list(transform(logbook, catch = catch * (area != "D" | when < 2017)), "year * area")
)
tight <- glm.control(epsilon = 1e-13, maxit = 100)

compared <- function(data, terms, zeros, by) {
  model <- function(response, ...) as.formula(paste(response, "~", terms, ...))
  grid <- expand.grid(year = levels(data$year), area = levels(data$area), flag = levels(data$flag))
  grid$power <- exp(mean(log(data$power)))
  rows <- model.matrix(model(""), grid)
  if (zeros == "delta") {
    chance <- glm(model("catch > 0"), binomial, data, control = tight)
    caught <- data$catch > 0
    columns <- model.matrix(model(""), data)[caught, ]
    amount <- lm(log(data$catch / data$effort)[caught] ~ 0 + columns)
    fits <- list(chance, amount)
    links <- list(plogis, exp)
  } else {
    fits <- list(glm(model("catch", "+ offset(log(effort))"), quasipoisson, data, control = tight))
    links <- list(exp)
  }
  estimates <- lapply(fits, function(fit) replace(coef(fit), is.na(coef(fit)), 0))
  logs <- function(estimates) {
    cpue <- Reduce(`*`, Map(function(link, b) link(drop(rows %*% b)), links, estimates))
    means <- log(tapply(cpue, grid[[by]], mean))
    if (by == "year") means - mean(means) else means[1] - means[2]
  }
  variance <- 0
  for (at in seq_along(fits)) {
    moved <- function(j, step) { estimates[[at]][j] <- estimates[[at]][j] + step; logs(estimates) }
    slopes <- rbind(sapply(seq_along(estimates[[at]]), function(j) (moved(j, 1e-4) - moved(j, -1e-4)) / 2e-4))
    # Under separation vcov() has entries so large that they cancel badly, so this works from the fit's QR factor.
    fit <- fits[[at]]
    kept <- seq_len(fit$rank)
    dispersion <- if (inherits(fit, "glm")) summary(fit)$dispersion else sigma(fit)^2
    solved <- backsolve(qr.R(fit$qr)[kept, kept], t(slopes[, fit$qr$pivot[kept], drop = FALSE]), transpose = TRUE)
    variance <- variance + dispersion * colSums(solved^2)
  }
  data.frame(zeros, by, ratio = signif(exp(logs(estimates)), 10), se = signif(sqrt(variance), 8))
}

found <- NULL
for (case in names(cases)) for (zeros in c("delta", "poisson")) for (by in c("year", if (case == "covariate") "flag")) {
  found <- rbind(found, cbind(case, compared(cases[[case]][[1]], cases[[case]][[2]], zeros, by)))
}
write.csv(found, "zeros_in_r.csv", row.names = FALSE, quote = FALSE)
