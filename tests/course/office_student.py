"""Run under LibreOffice's own Python: opens workbooks, inserts rows and columns, recalculates, and saves them."""

import ast
import subprocess
import sys
import time
import uuid
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

FILTERS = {".xlsx": "Calc MS Excel 2007 XML", ".ods": "calc8", ".xls": "MS Excel 97"}


def main(office, folder, jobs):
    connection = f"pipe,name=student{uuid.uuid4().hex};urp;"
    command = [office, f"-env:UserInstallation={folder}/profile", "--headless", "--norestore", f"--accept={connection}"]
    with subprocess.Popen(command) as process:
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        while process.poll() is None:
            try:
                context = resolver.resolve(f"uno:{connection}StarOffice.ComponentContext")
                break
            except NoConnectException:
                time.sleep(0.2)
        desktop = context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
        try:
            for job in ast.literal_eval(jobs):
                edit(desktop, *job)
        finally:
            desktop.terminate()


def edit(desktop, source, rows, columns, target):
    book = desktop.loadComponentFromURL(Path(source).as_uri(), "_blank", 0, (PropertyValue("Hidden", 0, True, 0),))
    sheet = book.Sheets.getByName("Model")
    for row in sorted(rows, reverse=True):
        sheet.Rows.insertByIndex(row - 1, 1)
    for column in sorted(columns, reverse=True):
        sheet.Columns.insertByIndex(column - 1, 1)
    book.calculateAll()
    book.storeToURL(Path(target).as_uri(), (PropertyValue("FilterName", 0, FILTERS[Path(target).suffix], 0),))
    book.close(True)


if __name__ == "__main__":
    main(*sys.argv[1:])
