# Runs a groundwatch daemon from boot, and again whenever it has ended. See README.md.
param(
    [Parameter(Mandatory)][ValidateSet("serve", "acquire")][string]$Daemon,
    [string]$Folder = "C:\groundwatch"
)
$ErrorActionPreference = "Stop"

$action = New-ScheduledTaskAction -Execute "cmd.exe" -WorkingDirectory $Folder `
    -Argument "/c venv\Scripts\groundwatch.exe $Daemon groundwatch.toml >> $Daemon.log 2>&1"
# The trigger fires every minute, and is ignored while the daemon runs.
$triggers = @(
    (New-ScheduledTaskTrigger -AtStartup),
    (New-ScheduledTaskTrigger -Once -At (Get-Date) -RepetitionInterval (New-TimeSpan -Minutes 1))
)
# By default a task is ended after three days, runs at low priority, and stops on battery power.
$settings = New-ScheduledTaskSettingsSet -MultipleInstances IgnoreNew -ExecutionTimeLimit (New-TimeSpan) `
    -Priority 4 -AllowStartIfOnBatteries -DontStopIfGoingOnBatteries -StartWhenAvailable
$principal = New-ScheduledTaskPrincipal -UserId "NT AUTHORITY\LOCALSERVICE" -LogonType ServiceAccount

Register-ScheduledTask -TaskName "groundwatch $Daemon" -Action $action -Trigger $triggers `
    -Settings $settings -Principal $principal -Force | Start-ScheduledTask
