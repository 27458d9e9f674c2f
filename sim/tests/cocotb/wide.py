"""Drives a wide frame input with cocotbext-axi's stream source, then with cocotbext-eth's MAC.

The job has the clock's `period_ps`, the MAC's `gigabits`, the frames for the `stream` and for the
`mac` as [bytes, whether it is bad], and the `addresses` to read at the end. The answer has the
words read.
"""

import itertools
import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSource,
)
from cocotbext.eth import EthMacRx, eth_mac

FRAMES_REGISTER = 0x80


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def frames_reach_the_registers(dut):
    job = json.loads(Path("job.json").read_text())
    dut.rst.value = 1
    Clock(dut.clk, job["period_ps"], "ps").start(start_high=False)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    source.set_pause_generator(itertools.cycle([0, 0, 0, 1, 0, 1, 1, 0, 0, 0, 0]))
    bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await ClockCycles(dut.clk, 60)

    for data, bad in job["stream"]:
        source.send_nowait(AxiStreamFrame(bytes(data), tuser=int(bad)))
    while not source.idle():
        await bus.read_dword(FRAMES_REGISTER)
    source.clear_pause_generator()
    await ClockCycles(dut.clk, 4)

    port = eth_mac.AxiStreamBus.from_prefix(dut, "s_axis")
    mac = EthMacRx(port, dut.clk, speed=job["gigabits"] * 10**9)
    for data, _ in job["mac"]:
        mac.send_nowait(bytes(data))
    while not mac.empty():
        await bus.read_dword(FRAMES_REGISTER)
    await ClockCycles(dut.clk, 80)

    words = [await bus.read_dword(address) for address in job["addresses"]]
    Path("answer.json").write_text(json.dumps(words))
