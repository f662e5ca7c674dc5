@echo off
rem Removes mcep-xl. Workbooks and Python stay.
setlocal
set "MCEP_HERE=%~dp0"
set MCEP_ACTION=uninstall
call "%~dp0installer\find-python.cmd"
if not defined MCEP_PYTHON goto manual
cd /d "%TEMP%"
rem In one block, since this file may be among those removed.
(
  "%MCEP_PYTHON%" %MCEP_CHOICE% -E -s -B "%MCEP_HERE%installer" uninstall
  if errorlevel 1 (
    pause
    exit /b 1
  )
  pause
  exit /b 0
)

:manual
echo Python is gone from this PC, so mcep-xl cannot remove itself. Close Excel, and delete:
echo   "%APPDATA%\Microsoft\Excel\XLSTART\mcep-xl.xlam"
echo   "%LOCALAPPDATA%\Programs\mcep-xl"
echo   "%LOCALAPPDATA%\mcep-xl"
pause
exit /b 1
