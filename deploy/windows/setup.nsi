; The installer. build.py defines VERSION, PROGRAM, OUTPUT and SIZE_KB.
; Only the folder "program" is ever deleted with its contents, and no data is kept there.

Target amd64-unicode
Name Gravibox
OutFile "${OUTPUT}"
RequestExecutionLevel user
ManifestDPIAware true
InstallDir "$LOCALAPPDATA\Programs\Gravibox"
SetCompressor /SOLID lzma
AllowSkipFiles off
BrandingText "Gravibox ${VERSION}"

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh

!define HOME "$INSTDIR\program"
!define ENTRY "$SMPROGRAMS\Gravibox.lnk"
!define KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Gravibox"
InstallDirRegKey HKCU "${KEY}" InstallLocation

!define MUI_ICON "${PROGRAM}/gravibox.ico"
!define MUI_UNICON "${MUI_ICON}"
!define MUI_FINISHPAGE_TEXT "Gravibox is in the Start menu. It opens in your web browser."
!define MUI_FINISHPAGE_RUN "${HOME}\pythonw.exe"
!define MUI_FINISHPAGE_RUN_PARAMETERS "-m gravibox app"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "This removes the program. Your records stay in $LOCALAPPDATA\Gravibox."
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro TryWriting FILE
  ${If} ${FileExists} "${FILE}"
    FileOpen $0 "${FILE}" a
    FileClose $0
  ${EndIf}
!macroend

; Sets the error flag if Gravibox is running: Windows lets nobody write to a program in use.
!macro CheckRunning
  ClearErrors
  !insertmacro TryWriting "${HOME}\python.exe"
  !insertmacro TryWriting "${HOME}\pythonw.exe"
!macroend

!macro RemoveProgram
  !insertmacro CheckRunning
  ${If} ${Errors}
    MessageBox MB_OKCANCEL|MB_ICONQUESTION "Gravibox is running, and will be stopped. \
      Your records are safe, and a measurement in progress can be resumed." /SD IDOK IDOK +2
    Abort "Nothing was changed."
    ExecWait '"${HOME}\pythonw.exe" "${HOME}\stop.py"'
    Sleep 1000 ; for Windows to release the files
    !insertmacro CheckRunning
    ${If} ${Errors}
      Abort "Gravibox could not be stopped. Restart the computer, and try again."
    ${EndIf}
  ${EndIf}
  ; A virus scanner may hold a file for a moment.
  ${For} $2 1 10
    RMDir /r "${HOME}"
    ${IfNot} ${FileExists} "${HOME}\*.*"
      ${Break}
    ${EndIf}
    Sleep 1000
  ${Next}
  ${If} ${FileExists} "${HOME}\*.*"
    Abort "Another program is using Gravibox's folder. Restart the computer, and try again."
  ${EndIf}
!macroend

Function .onInit
  ${IfNot} ${AtLeastWin10}
    MessageBox MB_ICONSTOP "Gravibox needs Windows 10 or later." /SD IDOK
    Abort
  ${EndIf}
FunctionEnd

Section
  !insertmacro RemoveProgram
  SetOutPath "${HOME}"
  File /r "${PROGRAM}/*"
  FileOpen $0 "$INSTDIR\gravibox.cmd" w
  FileWrite $0 '@"%~dp0program\python.exe" -m gravibox %*$\r$\n'
  FileClose $0
  WriteUninstaller "$INSTDIR\uninstall.exe"

  SetOutPath $PROFILE ; where Gravibox starts, so that no relative path leads into the program
  CreateShortcut "${ENTRY}" "${HOME}\pythonw.exe" "-m gravibox app" "${HOME}\gravibox.ico"
  WriteRegStr HKCU "${KEY}" DisplayName Gravibox
  WriteRegStr HKCU "${KEY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${KEY}" DisplayIcon "${HOME}\gravibox.ico"
  WriteRegStr HKCU "${KEY}" InstallLocation $INSTDIR
  WriteRegStr HKCU "${KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${KEY}" EstimatedSize ${SIZE_KB}
  WriteRegDWORD HKCU "${KEY}" NoModify 1
  WriteRegDWORD HKCU "${KEY}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "${ENTRY}"
  Delete "$INSTDIR\gravibox.cmd"
  Delete "$INSTDIR\uninstall.exe"
  RMDir $INSTDIR
  DeleteRegKey HKCU "${KEY}"
SectionEnd
