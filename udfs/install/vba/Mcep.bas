Attribute VB_Name = "Mcep"
' The bridge from cells and buttons to Python. The builder appends a wrapper for each worksheet
' function. Any cell can call a Public Function of an add-in, so the helpers are Private.
Option Explicit

' Why Python did not start. Excel can wait two minutes for it, so no later formula tries again
' until a button is pressed.
Private startFailure As String

' The callback of every button. Python runs in a process of its own, and Excel does not wait.
Public Sub McepPress(control As IRibbonControl)
    Dim request As String
    On Error GoTo failed
    startFailure = ""
    ' Python reaches Excel through a workbook's window, so there must be one.
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    request = AsHex(control.Tag & vbLf & ThisExcel() & vbLf & ActiveWorkbook.Name)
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
Private Function ThisExcel() As String
#If Mac Then
    ThisExcel = "0"
#Else
    ThisExcel = "window " & Application.Hwnd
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
    Dim python As Object, described As Variant, message As String
    If startFailure <> "" Then
        CallPython = startFailure
        Exit Function
    End If
    On Error GoTo failed
    Set python = XLPy()
    MakeOutline CallingCell().Worksheet.Parent, described
    ' xlwings looks for Python code in the workbook that it is handed, so that one is the add-in.
    ' Python finds the model through the calling cell.
    CallPython = python.CallUDF("mcep_udfs.server", "call", _
        Array(functionName, CallingCell(), described, _
              ValueOf(arg1), ValueOf(arg2), ValueOf(arg3), ValueOf(arg4)), _
        ThisWorkbook, CallingCell())
    Exit Function
failed:
    message = CannotStart(Err.Description)
    If python Is Nothing Then startFailure = message
    CallPython = message
#End If
End Function

Private Function CallingCell() As Range
    If TypeName(Application.Caller) = "Range" Then
        Set CallingCell = Application.Caller
    Else
        Set CallingCell = ActiveWorkbook.Worksheets(1).Range("A1")
    End If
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
    CannotStart = "MCEP could not run Python. Press Self-test to try again, or run " & _
                  "mcep-xl doctor in a terminal. (" & reason & ")"
End Function
