"""The README's figures, taken from the tables that the benchmarks have published."""

from benchmarks.publish import publish, published, rows_of, table

_BASELINES = ("Joint PD", "Convex MPC")


def _landings() -> str:
    rows = []
    for row in rows_of("lab"):
        best = max(_BASELINES, key=lambda rival: int(row[rival].split()[0]))
        rows.append([row["Motion"], row["Robot"], row["Our MPC"].partition(" (")[0], f"{best}: {row[best]}"])
    return table(["Landed", "Robot", "Capriole", "Best rival"], rows)


def _elsewhere() -> str:
    rows, (before, after) = rows_of("unitree"), rows_of("learning")
    ours, pd = (sum(int(row[name].split()[0]) for row in rows) for name in ("Our MPC", "Joint PD"))
    runs = sum(int(row["Joint PD"].split()[-1]) for row in rows)
    return (
        f"On Unitree's own model of the Go2, which we did not write, the three jumps land {ours} of {runs} `lab` runs. "
        f"Joint PD lands {pd}.\n"
        f"- On twelve robots that differ from the plan, five flights with `capriole learn` take the median error at "
        f"touchdown from {before['Median touchdown error']} to {after['Median touchdown error']}."
    )


def _planning() -> str:
    (time, landed), (their_time, theirs) = ((row["Time, s"], row["Lands in `lab`"]) for row in rows_of("peers")[:2])
    return (
        f"A jump of the Go2 is planned in {time} s, before its trial flights, and lands {landed} runs. "
        f"[aligator](docs/benchmarks/planner.md#other-whole-body-planners-peers), the fastest peer that we tried, "
        f"takes {their_time} s, and its plan lands {theirs}."
    )


def _tick() -> str:
    slowest = max(int(row["After a sleep, µs"].split(" / ")[1].replace(",", "")) for row in rows_of("tick"))
    return f"Of the 2 ms control cycles in which the MPC solves, 99% take at most {slowest / 1000:.2f} ms."


def headline() -> str:
    lines = "\n".join(f"- {line()}" for line in (_elsewhere, _planning, _tick))
    return f"{_landings()}\n\n{lines}"


def publish_headline() -> None:
    if published("headline") != (text := headline()):
        publish("headline", text)
