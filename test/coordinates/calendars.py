# RUN: %cxx -O0 -I%source/runtime %S/Inputs/dates.cpp -lslope -o %t && %python %s %t
"""Every calendar and unit of time agrees with cftime on random dates. Odd spellings are read or refused."""

import random
import subprocess
import sys
import warnings

import cftime

warnings.simplefilter("ignore")  # CF frowns on years before 1
CALENDARS = "standard gregorian proleptic_gregorian julian noleap 365_day all_leap 366_day 360_day".split()
PER_DAY = {"days": 1, "d": 1, "hours": 24, "hr": 24, "minutes": 1440, "seconds": 86400, "s": 86400}
PER_DAY.update(milliseconds=86400_000, microseconds=86400_000_000)


def answers(questions):
    done = subprocess.run(sys.argv[1], input="\n".join(questions), capture_output=True, text=True, check=True)
    assert len(done.stdout.splitlines()) == len(questions)
    return done.stdout.splitlines()


def written(date):
    clock = f"T{date.hour:02}:{date.minute:02}:{date.second:02}.{date.microsecond:06}"
    for zeros in (".000000", ":00", "T00:00"):
        if not clock.endswith(zeros):
            break
        clock = clock[: -len(zeros)]
    return f"{'-' * (date.year < 0)}{abs(date.year):04}-{date.month:02}-{date.day:02}{clock}"


rng = random.Random(1)
cases = []
for _ in range(6000):
    calendar, unit = rng.choice(CALENDARS), rng.choice(list(PER_DAY))
    year = rng.choice([rng.randint(1, 2500), rng.randint(-3000, -1), 1582, 1900, 2000, 1, -1])
    month = rng.choice([1, 2, 3, 9, 12])
    units = f"{unit} since {year}-{month}-{rng.randint(1, 28)} {rng.randint(0, 23)}:30:15"
    most = rng.choice([40, 800, 2_000_000]) * PER_DAY[unit]
    # Sixty-fourths of a second or more are whole microseconds, so that no rounding is in doubt.
    number = rng.randint(-most, most) + (rng.randint(0, 63) / 64 if PER_DAY[unit] <= 86400 else 0)
    cases.append((calendar, units, number))
for (calendar, units, number), got in zip(cases, answers([f"{c}|{u}|{n!r}" for c, u, n in cases])):
    whole = int(number // 1)
    date = cftime.num2date(whole, units, calendar)
    date += cftime.num2date(number - whole, units, calendar) - cftime.num2date(0, units, calendar)
    day_of_year = (date - date.replace(month=1, day=1)).days + 1
    assert got.split()[:2] == [written(date), str(day_of_year)], (calendar, units, number, got, date)
    assert float(got.split()[2]) == float(number), (calendar, units, number, got)

KNOWN = {
    "standard|days since 1582-10-04|1": "1582-10-15 278 1",
    "julian|days since 0001-01-01|-1": "-0001-12-31 366 -1",
    "NOLEAP|Days  Since 0000-01-01 00:00:00|365": "0001-01-01 1 365",
    "standard|hours since 1-1-1 00:00:0.0|17067072": "1948-01-01 1 17067072",
    "standard|seconds since 1992-10-8 15:15:42.5 -6:00|0": "1992-10-08T21:15:42.500000 282 0",
    "standard|min after 2001-01-01T00:00:00+0530|330": "2001-01-01 1 330",
    "standard|days since 2001-01-01 00:00:00 0:00|0.1": "2001-01-01T02:24 1 0.1",
    "standard|days since 2001-01-01 UTC|0.99999999999999": "2001-01-02 2 1",
    "standard|weeks since 20010101T120000Z|1": "2001-01-08T12:00 8 1",
    "standard|days since 2001|31": "2001-02-01 32 31",
    "proleptic_gregorian|nanoseconds since 1970-01-01|1700000000000000000": "2023-11-14T22:13:20 318 1.7e+18",
    "360_day|months since 1960-01-01|13.5": "1961-02-16 46 13.5",
    "noleap|common_years since 0-1-1|-3000000": "-3000000-01-01 1 -3e+06",
    "tai|seconds since 2016-12-31 23:59:59|1": "2017-01-01 1 1",
    "utc|seconds since 2016-12-31 23:59:59|1": "2016-12-31T23:59:60 366 1",
    "utc|seconds since 1972-01-01|1420156827": "2017-01-01 1 1420156827",
    "standard|2000": "2000-01-01 2001-01-01",
    "standard|-1": "-0001-01-01 0001-01-01",
    "360_day|2001-02-30": "2001-02-30 2001-03-01",
    "all_leap|2001-12": "2001-12-01 2002-01-01",
    "standard|2001-06-15T12:00": "2001-06-15T12:00 2001-06-15T12:01",
}
REFUSED = [f"standard|{units}|1" for units in ("months since 1960-01-01", "metres since 2001-01-01", "days")]
REFUSED += ["none|days since 1-1-1|1", "julian|days since 1-1-1|nan", "julian|days since 1-1-1|1e300"]
REFUSED += [f"standard|{date}" for date in ("2001-13", "2001-02-29", "1582-10-10", "0000", "2001-", "June")]
REFUSED += [f"standard|{date}" for date in ("2001-1-1x", "2016-12-31T23:59:60", "2001-01-01T24:00")]
REFUSED += ["noleap|2000-02-29", "360_day|2001-01-31"]
KNOWN.update(dict.fromkeys(REFUSED, "refused"))
for (question, want), got in zip(KNOWN.items(), answers(list(KNOWN))):
    assert got == want, (question, got, want)
