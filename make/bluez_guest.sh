#!/usr/bin/env bash
# Unpacks Debian's kernel and BlueZ into the folder given, installing neither, and makes an initramfs of them.
set -euo pipefail
init=$(realpath tests/bluez/init.sh)
rm -rf "$1" && mkdir -p "$1"/{debs,tree/bin,tree/modules} && cd "$1"

[ "$(id -u)" != 0 ] || apt-get -qq update
kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
(cd debs && apt-get -qq -o "APT::Sandbox::User=$(id -un)" download "$kernel" bluez bluez-test-tools)
for package in debs/*.deb; do dpkg-deb --extract "$package" unpacked; done
version=${kernel#linux-image-}
/sbin/depmod --basedir unpacked "$version"

# In the order of loading. Without the ciphers, the controllers do not start and the kernel cannot pair.
modules="virtio_pci 9pnet_virtio 9p overlay sha512_generic ctr drbg cmac ecb algif_hash algif_skcipher hci_vhci"
/sbin/modprobe --dirname unpacked --set-version "$version" --config /dev/null --show-depends --all $modules |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
    cp "$module" tree/modules/
    basename "$module" >>tree/modules/order
done

mkdir tree/bluez
cp unpacked/usr/{bin/btvirt,libexec/bluetooth/bluetoothd} unpacked/etc/dbus-1/system.d/bluetooth.conf tree/bluez/
cp /bin/busybox tree/bin/
install "$init" tree/init
mv "unpacked/boot/vmlinuz-$version" vmlinuz
(cd tree && find . | cpio --quiet --create --format newc) >initramfs.new
rm -rf debs unpacked tree
mv initramfs.new initramfs
