"""The `leadscrew-epics` command."""

import argparse
import asyncio
import logging
import os
import sys
from importlib.util import find_spec
from ipaddress import IPv4Interface

import leadscrew


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"`{text}` is not a number from 0 to 65535")
    return int(text)


def _interface(text: str) -> IPv4Interface:
    try:
        return IPv4Interface(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"`{text}` is not like 192.168.1.5/24") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="leadscrew-epics",
        description="Serve a rig as EPICS records. Channel Access has no authentication: whoever "
        "can reach the port can move the rig, unless it is served read-only.",
    )
    add = parser.add_argument
    add("--rig", "-d", required=True, help="a rig file, an address, or a served rig's http://...")
    add("--prefix", required=True, help="what the records' names begin with, such as LAB:")
    add(
        "--interface",
        type=_interface,
        default="127.0.0.1/8",
        metavar="ADDRESS[/BITS]",
        help="this computer's address to listen on, with its network's length so that broadcast "
        "searches are heard; 0.0.0.0 for all (default: loopback)",
    )
    add(
        "--port",
        type=_port,
        default=os.getenv("EPICS_CAS_SERVER_PORT") or os.getenv("EPICS_CA_SERVER_PORT") or "5064",
        help="the port for searches and connections; 0 for any (default: %(default)s)",
    )
    add("--share-port", action="store_true", help="share that port with other IOCs")
    add("--read-only", action="store_true", help="take no puts at all, not even to STOP")
    return parser


def main() -> int:
    """Serve until a signal comes, and return the exit status."""
    options = _parser().parse_args()
    if not find_spec("caproto"):
        print('error: this needs caproto: pip install "leadscrew[epics]"', file=sys.stderr)
        return 1
    from ._service import serve

    logging.basicConfig(format="%(message)s")
    try:
        with leadscrew.open(options.rig) as rig:
            asyncio.run(serve(rig, options))
    except leadscrew.Error as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, leadscrew.InvalidError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
