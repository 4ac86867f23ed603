Attribute VB_Name = "xlbridge_buttons"
' Assign each of these to a button. xlwings_starter.py must be in the workbook's folder.

Sub SolveWithPython()
    RunPython "import xlwings_starter; xlwings_starter.solve()"
End Sub

Sub BootstrapWithPython()
    RunPython "import xlwings_starter; xlwings_starter.bootstrap()"
End Sub

Sub RefreshWithPython()
    RunPython "import xlwings_starter; xlwings_starter.refresh()"
End Sub
