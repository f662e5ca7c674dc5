@echo off
rem Installs or upgrades mcep-xl for this user. Double-click it.
setlocal
set "MCEP_HERE=%~dp0"
if not exist "%~dp0installer\find-python.cmd" goto zipped
set MCEP_ACTION=install
call "%~dp0installer\find-python.cmd"
if defined MCEP_PYTHON goto install

set MCEP_WANTED=3.13
if exist "%~dp0wheels\python.txt" set /p MCEP_WANTED=<"%~dp0wheels\python.txt"
echo mcep-xl needs 64-bit Python %MCEP_WANTED%, and this PC has no Python that will do.
echo It is free, and needs no administrator.
set MCEP_ANSWER=n
set /p MCEP_ANSWER=Install it now? Type y or n, and press Enter: 
echo.
if /i not "%MCEP_ANSWER:~0,1%"=="y" goto manual
if exist "%~dp0wheels\python-setup.exe" goto bundled
call winget install --exact --id Python.Python.%MCEP_WANTED% --source winget --scope user --architecture x64
goto again
:bundled
"%~dp0wheels\python-setup.exe" /passive InstallAllUsers=0 Include_launcher=0 Include_test=0
:again
call "%~dp0installer\find-python.cmd"
if not defined MCEP_PYTHON goto manual

:install
"%MCEP_PYTHON%" %MCEP_CHOICE% -E -s -B "%~dp0installer" install %*
set MCEP_STATUS=%errorlevel%
pause
exit /b %MCEP_STATUS%

:manual
echo mcep-xl is not installed. Get Python %MCEP_WANTED%, "Windows installer (64-bit)", from
echo https://www.python.org/downloads/windows/ and then double-click install.cmd again.
pause
exit /b 1

:zipped
echo First unpack the whole zip file: right-click it and choose Extract All.
echo Then double-click install.cmd in the new folder.
pause
exit /b 1
