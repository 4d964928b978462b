"""The demo's status sheets: the life-limited parts that its profile does not model."""

# Description, part number and limit in cycles. All are made up.
_STACK = [
    ("Fan Disc", "XP-310-01", 30_000),
    ("Booster Spool", "XP-311-02", 30_000),
    ("Fan Shaft", "XP-312-01", 30_000),
    ("HPC Forward Shaft", "XP-320-01", 20_000),
    ("HPC Stage 1-2 Spool", "XP-321-02", 20_000),
    ("HPC Stage 3 Disc", "XP-322-03", 20_000),
    ("HPC Rear Seal", "XP-323-01", 20_000),
    ("HPT Front Shaft", "XP-330-02", 20_000),
    ("HPT Rear Shaft", "XP-332-01", 17_600),
    ("LPT Stage 1 Disc", "XP-340-02", 25_000),
    ("LPT Shaft", "XP-341-03", 25_000),
]
_ENGINE_CYCLES = {"DEMO-1": 5_200, "DEMO-2": 17_100, "DEMO-3": 8_100, "DEMO-4": 9_700}
# One disc has flown at a higher rating, which has cost it more than its cycles.
_FORFEITED_CYCLES = {("DEMO-2", "HPC Stage 3 Disc"): 900}


def status_sheets() -> str:
    """As CSV, one engine below the other."""
    lines = []
    for number, (engine, cycles) in enumerate(_ENGINE_CYCLES.items(), 1):
        lines += [f"ESN,{engine},Status date,2015-01-01", "Description,P/N,S/N,Cycle Limit,CSN,Cycles Remaining"]
        for item, (description, part_number, limit) in enumerate(_STACK, 1):
            left = limit - cycles - _FORFEITED_CYCLES.get((engine, description), 0)
            lines.append(f"{description},{part_number},00{number}{item:02},{limit},{cycles},{left}")
        lines.append("")
    return "\n".join(lines)
