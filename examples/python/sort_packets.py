"""A Delta clears a table of packets, and sorts them into bins. Give your own cell to use yours."""

import sys

import parvis

with parvis.connect(sys.argv[1] if len(sys.argv) > 1 else "delta-table") as cell:
    while packet := cell.wait_for(timeout=5):
        pick = cell.pick(packet)  # to its class's bin; or name one: bin="cakes"
        print(f"{packet.label} at {packet.position.round(3)} m: {pick.outcome}")
    cell.move_to([0, 0, -0.3])

assert cell.outcome is not None
summary = parvis.load_run(cell.outcome.folder).summary
print(f"sorted {summary['successes']} of {summary['attempts']} packets")
