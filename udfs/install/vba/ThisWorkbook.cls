' Excel refuses to describe a function while no workbook is visible, as when it is starting up.
Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    Set host = Application
    If Not ActiveWorkbook Is Nothing Then DescribeOnce
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    DescribeOnce
End Sub

Private Sub DescribeOnce()
    On Error GoTo later
    DescribeFunctions
    ThisWorkbook.Saved = True
    Set host = Nothing
later:
End Sub
