#!/bin/busybox sh
# The guest's first process. It runs share/command on a throwaway layer over the host's files, read-only.
/bin/busybox --install -s /bin
mkdir -p /proc /host /layer /new
mount -t proc proc /proc
for module in $(cat /modules/order); do insmod "/modules/$module"; done
mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=262144 root /host
mount -t tmpfs tmpfs /layer
mkdir /layer/upper /layer/work
mount -t overlay -o lowerdir=/host,upperdir=/layer/upper,workdir=/layer/work overlay /new
mount -t proc proc /new/proc
mount -t sysfs sysfs /new/sys
mount -t devtmpfs devtmpfs /new/dev
mount -t tmpfs tmpfs /new/run
mkdir /new/run/share /new/run/dbus
mount -t 9p -o trans=virtio,version=9p2000.L share /new/run/share
cp -r /bluez /new/run/
chroot /new /bin/sh /run/share/command
poweroff -f
