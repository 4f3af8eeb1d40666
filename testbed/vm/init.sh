#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process. /command.sh sets the environment and "$@".
set -e
/bin/busybox --install -s /bin
export PATH=/usr/local/bin:/bin HOME=/root

# Namespaces cannot remount the initial root, so move to an ordinary mount of it.
if [ "$1" != moved ]; then
	mkdir /.root
	mount --bind / /.root
	cd /.root
	mount --move . /
	exec chroot . /init moved
fi

mkdir -p /dev /proc /sys /run /tmp /root /sbin /var /etc
ln -s /bin/busybox /sbin/modprobe
ln -s /run /var/run
chmod 1777 /tmp
mount -t devtmpfs dev /dev
exec </dev/null >/dev/ttyS1 2>&1
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t tmpfs -o mode=755 run /run
mount -t cgroup2 cgroup /sys/fs/cgroup || true
mkdir /dev/pts /dev/net
mount -t devpts -o ptmxmode=666 pts /dev/pts || true
ln -s /proc/self/fd /dev/fd
# Opening this loads the driver, where it is a module.
[ -e /dev/net/tun ] || mknod -m 666 /dev/net/tun c 10 200
printf 'root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n' >/etc/passwd
printf '127.0.0.1 localhost\n::1 localhost\n' >/etc/hosts
busybox ip link set lo up

# The command writes to pipes, so that it does not take the ports for a terminal.
stty -F /dev/ttyS0 raw -echo 115200
stty -F /dev/ttyS1 raw -echo 115200
mkfifo /run/stdout /run/stderr
cat /run/stdout >/dev/ttyS0 &
cat /run/stderr >/dev/ttyS1 &
exec >/dev/null 2>&1

set +e
echo '<4>guest: start' >/dev/kmsg
# shellcheck disable=SC2016 # the inner shell expands it
setsid sh -c 'echo $$ >/run/command.pid; . /command.sh; exec "$@"' >/run/stdout 2>/run/stderr
status=$?
kill -9 "-$(cat /run/command.pid)"
wait
echo "<4>guest: exit $status" >/dev/kmsg
reboot -f
