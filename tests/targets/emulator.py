"""The core, cross-compiled and run under Unicorn, behind the same calls as `kinelet_device.native.lib`."""

import struct
import subprocess
import tempfile
from bisect import bisect
from collections import Counter
from functools import partial
from pathlib import Path

import unicorn as uc
from elftools.elf.elffile import ELFFile
from unicorn import arm64_const as arm64
from unicorn import arm_const as arm

CORE = Path(__file__).parents[2] / "native" / "core"
FLAGS = ["-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-Wall", "-Wextra", "-Werror"]
CODE, RETURN, BUFFERS, STACK, END = 0x10000, 0x1000, 0x200000, 0x7F0000, 0x800000


class EmulatedCore:
    def __init__(self):
        self.machine = self.power_on()
        self.machine.mem_map(0, END)
        with tempfile.TemporaryDirectory() as folder:
            program = Path(folder) / "core.elf"
            link = [
                "-nostdlib",
                "-static",
                f"-Wl,-Ttext={CODE:#x},-e,0",
                *sorted(CORE.glob("*.c")),
                *self.libraries,
            ]
            subprocess.run([*self.compiler, *FLAGS, "-o", program, *link], check=True)
            with program.open("rb") as file:
                self._load(ELFFile(file))

    def _load(self, elf):
        segments = list(elf.iter_segments("PT_LOAD"))
        for segment in segments:
            self.machine.mem_write(segment["p_vaddr"], segment.data())
        self.code_bytes = sum(
            section["sh_size"] for section in elf.iter_sections() if section["sh_flags"] & 2
        )
        symbols = list(elf.get_section_by_name(".symtab").iter_symbols())
        self._symbols = {s.name: s["st_value"] for s in symbols}
        self._functions = sorted(
            (s["st_value"] & ~1, s.name) for s in symbols if s["st_info"].type == "STT_FUNC"
        )

    def __getattr__(self, name):
        return partial(self._call, self._symbols[name])

    def _call(self, address, *arguments):
        words, buffers, free = [], {}, BUFFERS
        for argument in arguments:
            if isinstance(argument, int):
                words.append(argument)
            else:
                buffers[free] = memoryview(argument).cast("B")
                self.machine.mem_write(free, bytes(buffers[free]))
                words.append(free)
                free += (len(buffers[free]) | 15) + 1
        for register, word in zip(self.word_registers, words, strict=False):
            self.machine.reg_write(register, word)
        spilled = words[len(self.word_registers) :]
        self.machine.mem_write(STACK, struct.pack(f"<{len(spilled)}I", *spilled))
        self.machine.reg_write(self.stack_register, STACK)
        self.machine.reg_write(self.link_register, RETURN | address & 1)
        self.machine.emu_start(address, RETURN)
        for place, buffer in buffers.items():
            buffer[:] = self.machine.mem_read(place, len(buffer))
        return self.machine.reg_read(self.word_registers[0])


class CortexM4F(EmulatedCore):
    compiler = ("arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")
    libraries = ("-lc",)
    word_registers = tuple(arm.UC_ARM_REG_R0 + i for i in range(4))
    stack_register, link_register = arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR

    def power_on(self):
        machine = uc.Uc(uc.UC_ARCH_ARM, uc.UC_MODE_THUMB | uc.UC_MODE_MCLASS)
        machine.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        return machine

    def count_instructions(self, work, *arguments):
        """By function."""
        blocks = Counter()

        def visit(_machine, address, size, _data):
            blocks[address, size] += 1

        hook = self.machine.hook_add(uc.UC_HOOK_BLOCK, visit)
        self.machine.ctl_flush_tb()
        work(*arguments)
        self.machine.hook_del(hook)
        self.machine.ctl_flush_tb()
        counts = Counter()
        for (address, size), visits in blocks.items():
            _, function = self._functions[bisect(self._functions, address, key=lambda it: it[0]) - 1]
            counts[function] += visits * self._instructions(address, size)
        return counts

    def _instructions(self, address, size):
        code, count, at = self.machine.mem_read(address, size), 0, 0
        while at < size:
            at += 4 if code[at + 1] >= 0xE8 else 2  # a Thumb instruction's first halfword gives its length
            count += 1
        return count


class Aarch64(EmulatedCore):
    compiler = ("aarch64-linux-gnu-gcc", "-fno-stack-protector")
    libraries = (Path(__file__).with_name("string.c"), "-fno-tree-loop-distribute-patterns")
    word_registers = tuple(arm64.UC_ARM64_REG_X0 + i for i in range(8))
    stack_register, link_register = arm64.UC_ARM64_REG_SP, arm64.UC_ARM64_REG_LR

    def power_on(self):
        return uc.Uc(uc.UC_ARCH_ARM64, uc.UC_MODE_ARM)
