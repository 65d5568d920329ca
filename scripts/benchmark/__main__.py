# SPDX-License-Identifier: GPL-2.0
"""The command line of scripts/bench."""

import argparse
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path

from . import manual, report, store
from .contenders import CONTENDERS
from .model import DISKS, PROJECT, BenchError, Disk, Workload
from .realdisk import RealDisk
from .runner import DISK_MIB, Options, Runner
from .workloads import QUICK, WORKLOADS


def names_from(choices: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = list(dict.fromkeys(text.split(",")))
        for name in names:
            if name not in choices:
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(choices)}")
        return names

    return parse


def count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= 256):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 1 to 256")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench", allow_abbrev=False,
        description="Measure ramcache beside its peers, in guests, on an otherwise idle machine. "
        "A missed target is reported, and is not an error. See docs/benchmarks.md.")
    add = parser.add_argument
    add("--only", type=names_from(WORKLOADS), metavar="WORKLOAD,...")
    add("--quick", action="store_true",
        help="only the workloads and contenders that the manual shows, most of them once")
    add("--contenders", type=names_from(["all", *CONTENDERS]), metavar="NAME,...",
        help="run just these, or 'all' that each workload offers")
    add("--repeats", type=count, metavar="N",
        help="default 3, and more for workloads that the processor limits")
    add("--length", type=count, default=1, metavar="N", help="make the loads N times as long")
    add("--guests", type=count, default=3, metavar="N",
        help="guests at once, for workloads that mostly wait for the modelled disk; default 3")
    add("--kernel", default="6.12", metavar="6.1|6.12|DIR", help="default 6.12")
    add("--scheduler", choices=["mq-deadline", "bfq", "none"],
        help="the disk's; default mq-deadline, and none on the fast disk")
    add("--queue-depth", type=count, default=32, metavar="N", help="the disk's; default 32")
    add("--disk", default="hdd", metavar="MODEL|DEVICE",
        help=f"for workloads that name none: {', '.join(DISKS)}, or a real scratch disk, which is "
        "OVERWRITTEN; default hdd")
    add("--confirm", metavar="DEVICE", help="agree to overwrite DEVICE, without being asked")
    add("--output", type=Path, default=PROJECT / "build/bench", metavar="DIR",
        help="where results.json, report.md and the plots go; default build/bench")
    action = parser.add_mutually_exclusive_group().add_argument
    action("--list", action="store_true", help="list the workloads and their contenders")
    action("--report", action="store_true", help="run nothing; report the results in DIR")
    action("--publish", nargs="?", type=Path, const=manual.PAGE, metavar="PAGE",
           help="run nothing; put the results in DIR into docs/benchmarks.md and the README, "
           "or into PAGE")
    arguments = parser.parse_args()
    arguments.only = arguments.only or (list(QUICK) if arguments.quick else list(WORKLOADS))
    return arguments


def list_workloads() -> None:
    print(report.as_text([["Workload", "Contenders", "On request"], *(
        [w.name, ",".join(w.contenders), ",".join(w.others)] for w in WORKLOADS.values())]), end="")


def select(arguments: argparse.Namespace) -> list[tuple[Workload, list[str], int]]:
    """Each chosen workload, with its contenders and repeats."""
    selection = []
    for workload in (WORKLOADS[name] for name in arguments.only):
        repeats, usual = workload.repeats, workload.contenders
        if arguments.quick:
            repeats, fewer = QUICK.get(workload.name, (1, []))
            usual = fewer or usual
        wanted = arguments.contenders or usual
        names = [name for name in [*workload.contenders, *workload.others]
                 if name in wanted or "all" in wanted]
        if names:
            selection.append((workload, names, arguments.repeats or repeats))
    for name in arguments.contenders or []:
        if name != "all" and not any(name in names for _, names, _ in selection):
            raise BenchError(f"no chosen workload has the contender {name}; see --list")
    return selection


def claim_disk(arguments: argparse.Namespace) -> Disk | RealDisk:
    if arguments.disk in DISKS:
        if arguments.confirm:
            raise BenchError("--confirm goes with --disk DEVICE")
        return DISKS[arguments.disk]
    disk = RealDisk(arguments.disk, DISK_MIB)
    disk.confirm(arguments.confirm)
    return disk


def build(kernel: str, with_module: bool) -> None:
    commands = [["make", "-s", "build/timed-disks.so"]]
    if with_module:
        commands += [["make", "-s", "tools"], ["scripts/build-guest-module", kernel]]
    for command in commands:
        if subprocess.run(command, cwd=PROJECT, close_fds=False, check=False).returncode:
            raise BenchError(f"'{' '.join(command)}' failed")


def draw_plots(results: store.Results, folder: Path) -> None:
    # Imported late, since matplotlib takes seconds to load.
    from . import plots

    for workload, result in report.known(results):
        plots.draw(workload, result, folder / f"{workload.name}.svg")


def write_report(results: store.Results, folder: Path) -> None:
    draw_plots(results, folder)
    (folder / "report.md").write_text("\n".join([
        "# Benchmark results\n", report.targets_markdown(results),
        report.figures_markdown(results)]))


def print_figures(results: store.Results) -> None:
    for workload, result in report.known(results):
        table = report.as_text(report.figure_table(workload, result))
        print(f"\n{workload.name}\n{table}{report.warning(result)}", flush=True)


def print_targets(results: store.Results) -> None:
    print(f"{report.as_text(report.target_table(results))}{report.tally(results)}", flush=True)


def run(arguments: argparse.Namespace, path: Path) -> None:
    selection = select(arguments)
    store.load(path)
    disk = claim_disk(arguments)
    kernel = os.path.abspath(arguments.kernel) if "/" in arguments.kernel else arguments.kernel
    build(kernel, any(CONTENDERS[name].kind == "ramcache" for _, names, _ in selection
                      for name in names))
    options = Options(kernel, arguments.length, arguments.guests, arguments.scheduler,
                      arguments.queue_depth, disk)
    if isinstance(disk, RealDisk):
        print(f"writing the first {DISK_MIB} MiB of {disk.name}", file=sys.stderr)
        disk.fill()

    started = time.monotonic()
    fresh: store.Results = {}
    for workload, names, repeats in selection:
        try:
            fresh[workload.name] = result = Runner(workload, options).run(names, repeats)
        except BenchError as error:
            print(f"bench: {workload.name}: {error}", file=sys.stderr)
            continue
        store.update(path, fresh)
        print_figures({workload.name: result})
    if fresh:
        print_targets(fresh)
        write_report(store.load(path), path.parent)
        print(f"Took {time.monotonic() - started:.0f} s. The results are in {path.parent}.")
    if failed := [workload.name for workload, _, _ in selection
                  if workload.name not in fresh or "failures" in fresh[workload.name]["machine"]]:
        raise BenchError(f"trials failed in {', '.join(failed)}")


def publish(fresh: store.Results, page: Path) -> None:
    """The page's JSON, tables and plots are in the folder of the same name."""
    folder = page.with_suffix("")
    results = store.load(folder / "results.json") | fresh
    if not results:
        raise BenchError("there are no results to publish; run the benchmark first")
    manual.write(results, page)
    store.update(folder / "results.json", fresh)
    draw_plots(results, folder)


def main() -> None:
    arguments = parse_arguments()
    path = arguments.output / "results.json"
    if arguments.list:
        list_workloads()
    elif arguments.publish:
        results = store.load(path)
        publish({name: results[name] for name in arguments.only if name in results},
                arguments.publish)
    elif arguments.report:
        results = store.load(path)
        if not results:
            raise BenchError(f"there are no results in {arguments.output}")
        write_report(results, arguments.output)
        shown = {name: results[name] for name in arguments.only if name in results}
        print_figures(shown)
        print_targets(shown)
    else:
        run(arguments, path)


if __name__ == "__main__":
    # Unwinding stops the guests.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except (BenchError, OSError) as failure:
        sys.exit(f"bench: {failure}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted")
