"""Serves registers from address 40000 with pymodbus, on a free port that it prints. Argument: tcp or rtu+tcp. Stdin: JSON."""
import asyncio
import json
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer


async def main(kind):
    block = ModbusSequentialDataBlock(40000, json.load(sys.stdin))
    context = ModbusServerContext(slaves=ModbusSlaveContext(hr=block, zero_mode=True), single=True)
    framer = ModbusSocketFramer if kind == "tcp" else ModbusRtuFramer
    server = ModbusTcpServer(context, framer, address=("127.0.0.1", 0))
    serving = asyncio.create_task(server.serve_forever())
    while not server.server:
        await asyncio.sleep(0.01)
    print(server.server.sockets[0].getsockname()[1], flush=True)
    await serving


asyncio.run(main(sys.argv[1]))
