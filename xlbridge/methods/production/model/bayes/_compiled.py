"""The log posterior density and its gradient, compiled. `coordinates.py` lays out the point and the data.

The numbers in the layout are repeated here, because numba's cache does not notice a change in another file.
"""

import math

from numba.extending import register_jitable

from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.sampling import compile_density

# The first parameters of a point.
_R, _K, _PROCESS, _FIRST_SHARE = range(4)
# The length of the data's header and of each kind of row, with the fields that each has.
# A field that ends in AT is the position of a parameter, and is negative if the model lacks it.
_HEADER = 9
_PARAMETERS, _STATES, _P, _FLOOR, _IS_MID_YEAR, _HAS_FIRST_SHARE, _INDICES, _P_AT, _AUTOCORRELATION_AT = range(_HEADER)
_PRIOR_ROW = 7
_LOW, _HIGH, _WIDTH, _MEAN, _PRECISION, _SHAPE, _RATE = range(_PRIOR_ROW)
_INDEX_ROW = 7
_PRECISION_AT, _CATCHABILITY_AT, _POWER, _K_POWER, _WEIGHT, _START, _END = range(_INDEX_ROW)
_OBSERVATION_ROW = 5
_YEAR, _LOG_VALUE, _KNOWN_VARIANCE, _CHANGE_AT, _CHANGE_POWER = range(_OBSERVATION_ROW)


@register_jitable(error_model="numpy")
def _bend(beyond: float, width: float) -> tuple[float, float]:
    """Returns a smooth max(beyond, 0), and its slope."""
    if beyond < -40 * width:
        return 0.0, 0.0
    small = math.exp(-abs(beyond) / width)
    if beyond > 0:
        return beyond + width * math.log1p(small), 1 / (1 + small)
    return width * math.log1p(small), small / (1 + small)


@register_jitable(error_model="numpy")
def _logarithm(point: Floats, data: Floats, parameter: int) -> float:
    """Returns a parameter's logarithm: its coordinate, bent to stay within the prior's limits."""
    row = _HEADER + _PRIOR_ROW * parameter
    free, width = point[parameter], data[row + _WIDTH]
    return float(free + _bend(data[row + _LOW] - free, width)[0] - _bend(free - data[row + _HIGH], width)[0])


@register_jitable(error_model="numpy")
def _add_process(point: Floats, gradient: Floats, data: Floats, first: int, states: int, catches: int) -> float:
    """Returns the log density of the states, and adds its slopes to the gradient.

    `first` is where the states begin in the point, and `catches` is where the catches begin in the data.
    """
    floor, has_first_share, p_at = data[_FLOOR], data[_HAS_FIRST_SHARE], int(data[_P_AT])
    p = data[_P] if p_at < 0 else math.exp(_logarithm(point, data, p_at))
    r, per_k = math.exp(_logarithm(point, data, _R)), math.exp(-_logarithm(point, data, _K))
    log_precision = _logarithm(point, data, _PROCESS)
    precision = math.exp(log_precision)

    error = point[first] - (_logarithm(point, data, _FIRST_SHARE) if has_first_share else 0.0)
    squares = error * error
    gradient[first] -= precision * error
    if has_first_share:
        gradient[_FIRST_SHARE] += precision * error
    for year in range(states - 1):
        state = first + year
        depletion = math.exp(point[state])
        if p == 1:
            crowding = 1 - depletion
        elif p == 0:
            crowding = -point[state]
        else:
            crowding = -math.expm1(p * point[state]) / p
        surplus, removed = r * depletion * crowding, data[catches + year] * per_k
        expected = depletion + surplus - removed
        error = point[state + 1] - math.log(floor if expected < floor else expected)
        squares += error * error
        gradient[state + 1] -= precision * error
        if expected >= floor:
            pull = precision * error / expected
            gradient[state] += pull * (depletion + surplus - r * depletion * (1 - p * crowding))
            gradient[_R] += pull * surplus
            gradient[_K] += pull * removed
            if p_at >= 0:
                gradient[p_at] -= pull * (surplus + r * depletion * (1 - p * crowding) * point[state])
    gradient[_PROCESS] += 0.5 * (states - precision * squares)
    return float(0.5 * (states * log_precision - precision * squares))


@register_jitable(error_model="numpy")
def _add_pull(gradient: Floats, data: Floats, first: int, observation: int, closing_share: float, pull: float) -> None:
    """Adds `pull`, the slope by an observation's fitted log, to the states and the multiplier of q that make it."""
    state = first + int(data[observation + _YEAR])
    gradient[state] += pull * (1 - closing_share)
    gradient[state + 1] += pull * closing_share
    gradient[int(data[observation + _CHANGE_AT])] += pull * data[observation + _CHANGE_POWER]


@register_jitable(error_model="numpy")
def _add_index(point: Floats, gradient: Floats, data: Floats, first: int, row: int) -> float:
    """Returns the log density of the index that `row` describes, and adds its slopes to the gradient.

    A score is an error over its standard deviation. Each is normal about the share of the last that is carried over.
    """
    precision_at, catchability_at = int(data[row + _PRECISION_AT]), int(data[row + _CATCHABILITY_AT])
    power, k_power, weight = data[row + _POWER], data[row + _K_POWER], data[row + _WEIGHT]
    is_mid_year, autocorrelation_at = data[_IS_MID_YEAR], int(data[_AUTOCORRELATION_AT])
    unknown_variance = 0.0 if precision_at < 0 else math.exp(-_logarithm(point, data, precision_at)) / weight
    autocorrelation = 0.0 if autocorrelation_at < 0 else math.exp(_logarithm(point, data, autocorrelation_at))
    log_scale = power * _logarithm(point, data, catchability_at) + k_power * _logarithm(point, data, _K)

    total = pulls = by_variance = last_score = last_spread = last_closing_share = 0.0
    start = int(data[row + _START])
    for observation in range(start, int(data[row + _END]), _OBSERVATION_ROW):
        state = first + int(data[observation + _YEAR])
        seen, closing_share = point[state], 0.0
        if is_mid_year:
            growth = math.exp(point[state + 1] - seen)
            seen, closing_share = seen + math.log(0.5 * (1 + growth)), growth / (1 + growth)
        if data[observation + _CHANGE_POWER]:
            seen += data[observation + _CHANGE_POWER] * _logarithm(point, data, int(data[observation + _CHANGE_AT]))
        variance = unknown_variance + data[observation + _KNOWN_VARIANCE]
        spread = math.sqrt(variance)
        score = (data[observation + _LOG_VALUE] - log_scale - seen) / spread

        last, gap, carried = observation - _OBSERVATION_ROW, 0, 0.0
        if autocorrelation and observation > start:
            gap = int(data[observation + _YEAR] - data[last + _YEAR])
            carried = autocorrelation**gap
        surprise, fresh_share = score - carried * last_score, 1 - carried * carried
        strain = surprise / fresh_share
        total -= 0.5 * (math.log(variance * fresh_share) + strain * surprise)
        _add_pull(gradient, data, first, observation, closing_share, strain / spread)
        pulls += strain / spread
        by_variance += 0.5 * (strain * score - 1) / variance
        if carried:
            last_pull = -carried * strain / last_spread
            _add_pull(gradient, data, first, last, last_closing_share, last_pull)
            pulls += last_pull
            by_variance += 0.5 * last_pull * last_score / last_spread
            by_carried = carried / fresh_share + strain * last_score - carried * strain * strain
            gradient[autocorrelation_at] += by_carried * carried * gap
        last_score, last_spread, last_closing_share = score, spread, closing_share
    if precision_at >= 0:
        gradient[precision_at] -= by_variance * unknown_variance
    gradient[catchability_at] += power * pulls
    gradient[_K] += k_power * pulls
    return total


@register_jitable(error_model="numpy")
def _add_prior(point: Floats, gradient: Floats, data: Floats, parameter: int) -> float:
    """Returns the log density of a parameter's prior, with its Jacobian, and adds its slope to the gradient.

    This must come last: it turns the slope by the parameter's logarithm into the slope by its coordinate.
    """
    row = _HEADER + _PRIOR_ROW * parameter
    width = data[row + _WIDTH]
    mean, precision, shape, rate = data[row + _MEAN], data[row + _PRECISION], data[row + _SHAPE], data[row + _RATE]
    logarithm = _logarithm(point, data, parameter)
    decay = rate * math.exp(logarithm) if rate else 0.0
    offset = logarithm - mean

    below, above = data[row + _LOW] - point[parameter], point[parameter] - data[row + _HIGH]
    (low_bend, low_slope), (high_bend, high_slope) = _bend(below, width), _bend(above, width)
    # The Jacobian is this, times a constant that is 1 unless there are two limits.
    log_jacobian = -(low_bend + high_bend) / width
    jacobian = -math.expm1((below + above) / width) * math.exp(log_jacobian)
    by_logarithm = gradient[parameter] - precision * offset + shape - decay
    gradient[parameter] = by_logarithm * jacobian + (low_slope - high_slope) / width
    return float(-0.5 * precision * offset * offset + shape * logarithm - decay + log_jacobian)


@compile_density
def log_density(size: int, point: Floats, gradient: Floats, value: Floats, data: Floats) -> int:
    """Writes the log density to `value` and its slopes to `gradient`. Returns 0, or 1 if any is not finite."""
    parameters, states, indices = int(data[_PARAMETERS]), int(data[_STATES]), int(data[_INDICES])
    index_rows = _HEADER + _PRIOR_ROW * parameters
    for position in range(parameters + states):
        gradient[position] = 0.0
    total = _add_process(point, gradient, data, parameters, states, index_rows + _INDEX_ROW * indices)
    for index in range(indices):
        total += _add_index(point, gradient, data, parameters, index_rows + _INDEX_ROW * index)
    for parameter in range(parameters):
        total += _add_prior(point, gradient, data, parameter)
    value[0] = total
    for position in range(parameters + states):
        total += gradient[position]
    return 0 if math.isfinite(total) else 1
