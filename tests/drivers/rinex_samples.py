"""Small RINEX files of our own making."""


def head(*rows):
    return "".join(f"{content:<60}{label}\n" for content, label in rows)


def fields(*values):
    return "".join(" " * 16 if value is None else f"{value:14.3f}  " for value in values)


HEADER_3 = head(
    ("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
    ("made for a test", "COMMENT"),
    ("ROOF", "MARKER NAME"),
    ("G    6 C1C L1C D1C S1C C2W L2W", "SYS / # / OBS TYPES"),
    ("C    2 C2I S2I", "SYS / # / OBS TYPES"),
    ("  2020     6    25     0     0    0.0000000     GPS", "TIME OF FIRST OBS"),
    ("", "END OF HEADER"),
)


def epoch_3(second, flag=0):
    return (
        f"> 2020 06 25 00 {second // 60:02}{second % 60:11.7f}  {flag}  3\n"
        f"G07{fields(21e6 + second, 110e6 + 0.125, -1234.567, 45.25, 21e6 + 3, None)}\n"
        f"C19{fields(23e6, 41)}\n"
        f"G 2{fields(22e6, None, -0.5, 38, None, None)}\n"
    )


OBSERVATIONS_3 = HEADER_3 + "".join(epoch_3(second) for second in (0, 30, 60))

OBSERVATIONS_2 = head(
    ("     2.11           OBSERVATION DATA    M (MIXED)", "RINEX VERSION / TYPE"),
    ("     7    L1    L2    C1    P2    P1    S1    S2", "# / TYPES OF OBSERV"),
    ("", "END OF HEADER"),
) + "".join(
    f" 20  6 25  0  0{second:11.7f}  0  2  7R 3\n"
    f"{fields(110e6, 85e6, 21e6 + second, 21e6 + 3, None)}\n{fields(45, 30)}\n"
    f"{fields(None, None, 19e6, None, None)}\n{fields(None, None)}\n"
    for second in (0, 30)
)


def _numbers(*values):
    return "".join(f"{value:19.12E}".replace("E", "D") for value in values)


NAVIGATION_3 = head(
    ("     3.04           N: GNSS NAV DATA    M: Mixed", "RINEX VERSION / TYPE"),
    ("GPSA   4.6566D-09  1.4901D-08 -5.9605D-08 -1.1921D-07", "IONOSPHERIC CORR"),
    ("GPSB   8.1920D+04  9.8304D+04 -6.5536D+04 -5.2429D+05", "IONOSPHERIC CORR"),
    ("", "END OF HEADER"),
) + (
    f"G07 2020 06 25 02 00 00{_numbers(-3e-4, -8e-12, 0)}\n"
    f"    {_numbers(95, -20, 4.9e-9, 1.2)}\n    {_numbers(-1e-6, 0.013, 5e-6, 5153.7)}\n"
    f"    {_numbers(352_800, 1e-7, -0.5, 2e-7)}\n    {_numbers(0.95, 270, -2.4, -8e-9)}\n"
    f"    {_numbers(1e-10, 1, 2111, 0)}\n    {_numbers(2, 0, -1.1e-8, 95)}\n"
    f"    {_numbers(345_618, 4)}\n"
    f"R03 2020 06 25 00 15 00{_numbers(2e-5, 1e-12, 345_600)}\n"
    f"    {_numbers(10_900, 1.4, 0, 0)}\n    {_numbers(-2900, 2.8, 0, 5)}\n"
    f"    {_numbers(22_880, -0.3, 0, 0)}\n"
    f"S23 2020 06 25 00 15 00{_numbers(0, 0, 0)}\n" + f"    {_numbers(0, 0, 0, 0)}\n" * 3
)
