/** The service's names and places, and the files that describe it to systemd. */

export const SERVICE = "sunbridge";
export const PROGRAM_FOLDER = "/opt/sunbridge";
export const CONFIG_FOLDER = "/etc/sunbridge";
export const CONFIG_FILE = `${CONFIG_FOLDER}/agent.yaml`;
export const STATE_FOLDER = "/var/lib/sunbridge";
export const COMMAND_FILE = "/usr/local/bin/sunbridge";
export const UNIT_FILE = "/etc/systemd/system/sunbridge.service";
export const USER_FILE = "/etc/sysusers.d/sunbridge.conf";

export const USER_TEXT = `u ${SERVICE} - "Sunbridge agent" ${STATE_FOLDER}\ng dialout -\n`;

/** Folders that the unit hides from the service. */
export const HIDDEN_FOLDERS = /^\/(home|root|run\/user|tmp|var\/tmp)\//;

const quoted = (word: string): string =>
  /^[\w/.+-]+$/.test(word) ? word : JSON.stringify(word).replace(/[%$]/g, "$&$&");

export const unitText = (node: string, script: string): string => `\
# Written by \`sunbridge install\`, which replaces it. Make changes with \`systemctl edit sunbridge\`.
[Unit]
Description=Sunbridge agent
# It does not wait to be online: readings are spooled until it is.
After=network.target
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart=${quoted(node)} ${quoted(script)} agent --config ${CONFIG_FILE}
SyslogIdentifier=${SERVICE}
Restart=always
RestartSec=5
# Exit 2 is a wrong config, which a restart does not mend.
RestartPreventExitStatus=2
TimeoutStopSec=15
WatchdogSec=120
# The messages come from a child process, systemd-notify.
NotifyAccess=all

User=${SERVICE}
Group=${SERVICE}
SupplementaryGroups=dialout
StateDirectory=${SERVICE}
StateDirectoryMode=0750
UMask=0027
# A core dump would hold the private key.
LimitCORE=0

# Left off: PrivateDevices and ProtectClock block serial ports, MemoryDenyWriteExecute stops Node, and
# ProcSubset hides the boot id.
CapabilityBoundingSet=
LockPersonality=yes
NoNewPrivileges=yes
PrivateTmp=yes
ProtectControlGroups=yes
ProtectHome=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
ProtectSystem=strict
RemoveIPC=yes
RestrictAddressFamilies=AF_INET AF_INET6 AF_NETLINK AF_UNIX
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
SystemCallFilter=@system-service
SystemCallFilter=~@privileged
SystemCallErrorNumber=EPERM
# SystemCallArchitectures=native is safe only where Node and systemd are both 32-bit or both 64-bit.

[Install]
WantedBy=multi-user.target
`;
