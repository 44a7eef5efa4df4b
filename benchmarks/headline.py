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


def _untuned() -> str:
    tricks, goals = rows_of("tricks")[-1], rows_of("goals")[-1]
    count, asked = (row[name].split()[-1].strip("()") for row, name in ((tricks, "Tricks"), (goals, "Goals")))
    return (
        f"Of {count} seeded tricks on three robots, {tricks['Planned']} plan. They land {tricks['Land in `lab`']} of "
        f"runs in a narrower `lab`, and {tricks['With `--robust`']} with `--robust`. Of {asked} seeded goals with no "
        f"phases given, {goals['Land']} plan and land."
    )


def _planning() -> str:
    twist = next(row for row in rows_of("consensus") if (row["Motion"], row["Rounds"]) == ("`twist`", "3"))
    theirs, *_, ours = rows_of("crocoddyl")
    seconds, gaps = twist["Time, s: paper / ours"].split(" / "), [twist[who].split(",")[0] for who in ("Paper", "Ours")]
    return (
        f"Three rounds of planning the twist take {seconds[1]} s, with the code already compiled; the "
        f"paper's took {seconds[0]} s on its own computer. The centres of mass of our two solutions then differ by "
        f"{gaps[1]} m, summed over the knots, against its {gaps[0]} m. That is partly by construction: our centroidal "
        "problem is given the legs' momentum.\n"
        f"- Crocoddyl's example jump plans in {theirs['Time, s']} s against our {ours['Time, s']} s, "
        f"and {theirs['Our audit']} of our audit."
    )


def _tick() -> str:
    slowest = max(int(row["After a sleep, µs"].split(" / ")[1].replace(",", "")) for row in rows_of("tick"))
    return f"With any back end, 99% of the ticks that solve take at most {slowest / 1000:.2f} ms of the 2 ms allowed."


def headline() -> str:
    lines = "\n".join(f"- {line()}" for line in (_elsewhere, _untuned, _planning, _tick))
    return f"{_landings()}\n\n{lines}"


def publish_headline() -> None:
    if published("headline") != (text := headline()):
        publish("headline", text)
