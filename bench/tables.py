"""The medians of runs, as the Markdown tables of docs/performance.md."""
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from clients import Trial
from meter import Run
from plans import LARGE_LIMIT

NIGHT_ROWS, NIGHT_SECONDS = 300_000_000, 8 * 3600


@dataclass
class Result:
    trial: Trial
    client: str
    runs: list[Run]

    def per_row(self, amount: Callable[[Run], float]) -> float:
        return median(map(amount, self.runs)) / self.trial.count

    @property
    def speed(self) -> float:
        return 1 / self.per_row(lambda run: run.seconds)

    def label(self) -> str:
        wrong = max(run.wrong_rows for run in self.runs)
        return f"{self.client}, {wrong:,} rows wrong" if wrong else self.client

    def queries(self) -> str:
        return "" if self.runs[0].queries is None else f"{self.per_row(lambda run: run.queries or 0):.2f}"

    def peak_after(self, share: float) -> str:
        return f"{median(run.peaks[math.ceil(share * len(run.peaks)) - 1] for run in self.runs):.0f}"


def rounded(number: float) -> str:
    """To three digits."""
    return f"{float(f'{number:.3g}'):,.0f}"


CELLS: dict[str, Callable[[Result], str]] = {
    "Workload": lambda result: result.trial.workload.name,
    "Client": Result.label,
    "Rows/s": lambda result: rounded(result.speed),
    "CPU µs/row": lambda result: f"{result.per_row(lambda run: run.cpu_seconds) * 1e6:.1f}",
    "Packets/row": lambda result: f"{result.per_row(lambda run: sum(run.packets)):.2f}",
    "Queries/row": Result.queries,
    "Peak MiB": lambda result: result.peak_after(1),
    "MiB at ¼": lambda result: result.peak_after(1 / 4),
    "½": lambda result: result.peak_after(1 / 2),
    "¾": lambda result: result.peak_after(3 / 4),
}
COLUMNS = {
    "root": ("Rows/s", "CPU µs/row", "Packets/row", "Peak MiB"),
    "memory": ("Rows/s", "MiB at ¼", "½", "¾", "Peak MiB"),
    "unbound": ("Rows/s", "CPU µs/row"),
    "reports": ("Rows/s", "Peak MiB"),
}
USUAL_COLUMNS = ("Rows/s", "CPU µs/row", "Queries/row", "Peak MiB")


def markdown(headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> str:
    rule = "|---" * text_columns + "|--:" * (len(headings) - text_columns) + "|"
    first, *others = (f"| {' | '.join(cells)} |" for cells in (headings, *rows))
    return "\n".join([first, rule, *others])


def figures(table: str, results: Sequence[Result]) -> str:
    headings = ("Workload", "Client", *COLUMNS.get(table, USUAL_COLUMNS))
    return markdown(headings, [[CELLS[heading](result) for heading in headings] for result in results], 2)


def ratios(results: Sequence[Result]) -> Iterator[str]:
    """Of a scan with further options to the plain one, and of that to a peer."""
    for plain in (result for result in results if result.client == "scan"):
        for other in (result for result in results if result.trial is plain.trial and result is not plain):
            this, that = (other, plain) if other.client.startswith("scan") else (plain, other)
            yield (f"- {plain.trial.workload.name}: {this.client} has {this.speed / that.speed:.2f} times "
                   f"the speed of {that.client}")


def night(untidy: Result) -> str:
    """What a night's scan needs, if each of its rows costs what one of `untidy` does."""
    plan, rate = untidy.trial.plan, NIGHT_ROWS / NIGHT_SECONDS
    assert plan

    def packets_to(firm: int) -> float:
        return rate * untidy.per_row(lambda run: run.packets[firm])

    largest = packets_to(plan.firm_of[plan.large[0][0][0]])
    return markdown(("A night", "Needs"), [
        ("Cores", f"{rate * untidy.per_row(lambda run: run.cpu_seconds):.1f}"),
        ("Packets a second", rounded(rate * untidy.per_row(lambda run: sum(run.packets)))),
        ("To com and net", rounded(packets_to(plan.firm_of[plan.com[0]]))),
        ("To the largest firm", rounded(largest)),
        ("Hours at its limit", f"{largest / LARGE_LIMIT * NIGHT_SECONDS / 3600:.0f}"),
        ("GB of gzipped CSV", f"{NIGHT_ROWS * untidy.per_row(lambda run: run.output_bytes) / 1e9:.1f}"),
    ], 1)
