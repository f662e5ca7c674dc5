@echo off
rem Finds a Python that the installer accepts for MCEP_ACTION. Sets MCEP_PYTHON to the program,
rem and MCEP_CHOICE to the launcher's option if it is py.
set MCEP_PYTHON=
rem The newest release comes last, since the packages may not be built for it yet.
for %%v in (13 12 11 14) do call :version %%v
call :try py.exe -3
call :try python.exe
call :folder USERPROFILE anaconda3
call :folder USERPROFILE miniconda3
exit /b 0

:version
call :folder LOCALAPPDATA Programs\Python\Python3%1
call :folder ProgramFiles Python3%1
call :try py.exe -3.%1
exit /b 0

:folder
call set "MCEP_TRIED=%%%1%%\%2\python.exe"
set MCEP_OPTION=
if exist "%MCEP_TRIED%" goto check
exit /b 0

:try
set MCEP_TRIED=%1
set MCEP_OPTION=%2
:check
if defined MCEP_PYTHON exit /b 0
"%MCEP_TRIED%" %MCEP_OPTION% -E -s -B "%MCEP_HERE%installer" accepts %MCEP_ACTION% <nul >nul 2>nul
if not "%errorlevel%"=="0" exit /b 0
set "MCEP_PYTHON=%MCEP_TRIED%"
set MCEP_CHOICE=%MCEP_OPTION%
exit /b 0
