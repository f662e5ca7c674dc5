Attribute VB_Name = "Outline"
' What Python needs to know of a workbook, as an array of records that excel/outline.py reads.
' It is quick to gather here, and would take hundreds of calls from Python's process.
Option Explicit
Option Private Module

Private Const SmallSheet As Long = 20000
Private records() As Variant
Private recordCount As Long

' Leaves the result Empty if Excel withholds a sheet, a name or a table.
Public Sub MakeOutline(ByVal book As Workbook, ByRef result As Variant)
    Dim page As Object, part As Object, inputs As String
    On Error GoTo unknown
    recordCount = 0
    ReDim records(0 To 255)
    For Each part In book.Names
        If Left$(part.Name, 3) <> "_xl" Then
            AddRecord Array("name", part.Name, part.RefersTo)
            If IsInput(part.Name) Then inputs = inputs & part.RefersTo
        End If
    Next part
    For Each page In book.Worksheets
        AddRecord Array("sheet", page.Name, page.UsedRange.Address)
        For Each part In page.ListObjects
            AddRecord Array("table", page.Name, part.Name, part.Range.Address, part.ShowTotals)
            If IsInput(part.Name) Then inputs = inputs & Replace(page.Name, "'", "''")
        Next part
        If InStr(inputs, Replace(page.Name, "'", "''")) > 0 Then AddCells page
    Next page
    ReDim Preserve records(0 To recordCount - 1)
    result = records
unknown:
    Erase records
End Sub

Private Function IsInput(ByVal label As String) As Boolean
    IsInput = InStr(LCase$(label), "mcep_") > 0 And InStr(LCase$(label), "mcep_result_") = 0
End Function

' Python asks for whatever is left out here. No value is read on a sheet with formulas, since one
' of them may be waiting for this very call.
Private Sub AddCells(ByVal page As Object)
    Dim block As Object
    On Error GoTo leftOut
    Set block = page.Range(page.Range("A1"), page.UsedRange)
    If block.CountLarge = 1 Or block.CountLarge > SmallSheet Then Exit Sub
    AddRecord Array("merges", page.Name, MergesIn(block))
    If Not IsFalse(block.HasFormula) Then Exit Sub
    If Not HasDate(block.Value) Then AddRecord Array("values", page.Name, block.Value2)
leftOut:
End Sub

' The addresses of the values that are merged downwards, and of the figures merged sideways.
Private Function MergesIn(ByVal block As Object) As String
    Dim typed As Variant, down As Long, across As Long, span As String
    If IsFalse(block.MergeCells) Then Exit Function
    typed = block.Formula
    For down = 1 To UBound(typed, 1)
        For across = 1 To UBound(typed, 2)
            If typed(down, across) <> "" Then
                If MayBeMerged(typed, down, across) Then
                    span = block.Cells(down, across).MergeArea.Address
                    If InStr(span, ":") > 0 Then MergesIn = MergesIn & " " & span
                End If
            End If
        Next across
    Next down
End Function

Private Function MayBeMerged(typed As Variant, ByVal down As Long, ByVal across As Long) As Boolean
    If down < UBound(typed, 1) Then MayBeMerged = (typed(down + 1, across) = "")
    If MayBeMerged Or across = UBound(typed, 2) Then Exit Function
    MayBeMerged = (typed(down, across + 1) = "") And (typed(down, across) Like "*[0-9=]*")
End Function

Private Function HasDate(ByVal contents As Variant) As Boolean
    Dim content As Variant
    For Each content In contents
        If VarType(content) = vbDate Then HasDate = True
    Next content
End Function

' Excel answers Null where the cells differ.
Private Function IsFalse(ByVal answer As Variant) As Boolean
    If Not IsNull(answer) Then IsFalse = Not answer
End Function

Private Sub AddRecord(ByVal record As Variant)
    If recordCount > UBound(records) Then ReDim Preserve records(0 To 2 * recordCount)
    records(recordCount) = record
    recordCount = recordCount + 1
End Sub
