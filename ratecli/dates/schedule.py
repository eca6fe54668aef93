"""The dates that divide a term into periods."""

from datetime import date

from ratecli.dates.calendars import Calendar
from ratecli.dates.tenor import Tenor

STUBS = ("short_front", "long_front", "short_back", "long_back")


def schedule(
    start: date,
    end: date,
    frequency: Tenor,
    calendar: Calendar,
    roll: str = "modified_following",
    stub: str = "short_front",
    end_of_month: bool = False,
) -> list[date]:
    """Unadjusted period boundaries, from `start` to `end`."""

    def walk(origin: date, direction: int) -> tuple[list[date], bool]:
        """Dates from `origin` towards the other end, and whether they land on it."""
        goal = end if direction > 0 else start
        sticky = end_of_month and frequency.months > 0 and calendar.is_month_end(origin)
        dates = [origin]
        while True:
            day = frequency.after(origin, direction * len(dates), sticky)
            close = abs((day - goal).days) < 7 and calendar.adjust(day, roll) == calendar.adjust(goal, roll)
            if close or (day - goal).days * direction >= 0:
                return [*dates, goal], close
            dates.append(day)

    direction = 1 if stub.endswith("back") else -1
    dates, regular = walk(start if direction > 0 else end, direction)
    if direction < 0 and (not regular or start.day > end.day > 27):
        # A term that is whole periods from its start has no stub, whatever day its end fell on.
        forward, fits = walk(start, 1)
        if fits:
            return forward
    if not regular and stub.startswith("long") and len(dates) > 2:
        del dates[-2]
    return dates[::direction]
