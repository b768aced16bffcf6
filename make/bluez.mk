# The Pi's Bluetooth code against real BlueZ and a real kernel, in a virtual machine with no network.
BLUEZ_PACKAGES := qemu-system-x86 busybox-static cpio kmod dbus-daemon dbus-system-bus-common libdbus-1-3 \
	libglib2.0-0 libdw1 libudev1 libasound2 libreadline8

.PHONY: test-bluez

test-bluez: dev build/bluez/initramfs
	$(BIN)/pytest -q -m targets tests/bluez

build/bluez/initramfs: make/bluez.mk make/bluez_guest.sh tests/bluez/init.sh
	make/install_packages.sh $(BLUEZ_PACKAGES)
	make/bluez_guest.sh $(@D)
