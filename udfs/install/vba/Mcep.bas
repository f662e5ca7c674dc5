Attribute VB_Name = "Mcep"
' The bridge from cells and buttons to Python. The builder appends a wrapper for each worksheet
' function. Any cell can call a Public Function of an add-in, so the helpers are Private.
Option Explicit

#If Mac Then
#Else
Private Declare PtrSafe Function GetCurrentProcessId Lib "kernel32" () As Long
#End If

' The callback of every button. Python runs in a process of its own, and Excel does not wait.
Public Sub McepPress(control As IRibbonControl)
    Dim request As String
    On Error GoTo failed
    ' Python reaches Excel through a workbook's window, so there must be one.
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    request = AsHex(control.Tag & vbLf & ExcelProcess() & vbLf & ActiveWorkbook.Name)
    Application.StatusBar = "MCEP: starting. If this message stays, run mcep-xl doctor."
    StartPython request
    Exit Sub
failed:
    Application.StatusBar = False
    MsgBox CannotStart(Err.Description), vbExclamation, "MCEP"
End Sub

Private Sub StartPython(ByVal request As String)
#If Mac Then
    Dim reply As String
    reply = AppleScriptTask(ScriptName(), "StartPython", request)
#Else
    WindowsShell().Run ButtonCommand() & " " & request, 0, False
#End If
End Sub

Private Function WindowsShell() As Object
    Set WindowsShell = CreateObject("WScript.Shell")
End Function

' On a Mac 0 stands for the one Excel that is running.
Private Function ExcelProcess() As Long
#If Mac Then
    ExcelProcess = 0
#Else
    ExcelProcess = GetCurrentProcessId()
#End If
End Function

' Nothing but hexadecimal digits reaches a command line, whatever a workbook is called.
Private Function AsHex(ByVal plain As String) As String
    Dim place As Long, digits As String
    For place = 1 To Len(plain)
        digits = digits & Right$("000" & Hex$(AscW(Mid$(plain, place, 1))), 4)
    Next place
    AsHex = digits
End Function

Private Function CallPython(ByVal functionName As String, Optional arg1, Optional arg2, _
                            Optional arg3, Optional arg4) As Variant
#If Mac Then
    CallPython = "MCEP: Excel for Mac cannot run this function. Press Solve on the MCEP tab, " & _
                 "then use the names that begin mcep_result_ in your formulas."
#Else
    On Error GoTo failed
    ' xlwings looks for Python code in the workbook that it is handed, so that one is the add-in.
    ' Python finds the model through the calling cell.
    CallPython = XLPy().CallUDF("mcep_udfs.server", "call", _
        Array(functionName, CallingCell(), OutlineOf(CallingCell().Worksheet.Parent), _
              ValueOf(arg1), ValueOf(arg2), ValueOf(arg3), ValueOf(arg4)), _
        ThisWorkbook, CallingCell())
    Exit Function
failed:
    CallPython = CannotStart(Err.Description)
#End If
End Function

Private Function CallingCell() As Range
    If TypeName(Application.Caller) = "Range" Then
        Set CallingCell = Application.Caller
    Else
        Set CallingCell = ActiveWorkbook.Worksheets(1).Range("A1")
    End If
End Function

' The workbook's sheets, names and tables, or "" if Excel withholds any. They are quick to list
' here and slow from Python, which need not list them again while this text stays the same.
Private Function OutlineOf(ByVal book As Workbook) As String
    Dim page As Object, part As Object, found As String
    On Error GoTo unknown
    found = book.Name
    For Each part In book.Names
        If Left$(part.Name, 3) <> "_xl" Then found = found & vbLf & part.Name & part.RefersTo
    Next part
    For Each page In book.Worksheets
        found = found & vbLf & page.Name
        For Each part In page.ListObjects
            found = found & vbTab & part.Name & part.Range.Address & part.ShowTotals
        Next part
    Next page
    OutlineOf = found
unknown:
End Function

' Value2 neither rounds currency nor makes dates. It reads only the first of several areas.
Private Function ValueOf(Optional argument) As Variant
    If IsMissing(argument) Then
        ValueOf = Empty
    ElseIf TypeName(argument) <> "Range" Then
        ValueOf = argument
    ElseIf argument.Areas.Count > 1 Then
        ValueOf = CVErr(xlErrRef)
    Else
        ValueOf = argument.Value2
    End If
End Function

Private Function CannotStart(ByVal reason As String) As String
    CannotStart = "MCEP could not run Python. Run mcep-xl doctor in a terminal. (" & reason & ")"
End Function
