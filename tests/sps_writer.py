"""SPS lines written from the standard's columns, without any code of the reader."""


def point(revision, kind, line, number, x, y, z=10.0, index=1, depth=0.0, uphole_ms=0):
    if revision == "0":
        lead = f"{kind}{line!s:16}{number:8}{index}G1{0:4}{depth:4.1f}{0:4}{uphole_ms:2}{0:4.1f}"
    else:
        lead = f"{kind}{line:10.2f}{number:10.2f}  {index}G1{0:4}{depth:4.1f}{0:4}{uphole_ms:2}"
        lead += f"{0:6.1f}"
    return f"{lead}{x:9.1f}{y:10.1f}{z:6.1f}121235959"


def relation(revision, record, source, channels, line, first, last, step=1, index=1):
    if revision == "0":
        return (
            f"X{'T1':6}{record:4}11{source[0]!s:16}{source[1]:8}1{channels[0]:4}{channels[1]:4}"
            f"{step}{line!s:16}{first:8}{last:8}{index}"
        )
    return (
        f"X{'T1':6}{record:8}11{source[0]:10.2f}{source[1]:10.2f}1{channels[0]:5}{channels[1]:5}"
        f"{step}{line:10.2f}{first:10.2f}{last:10.2f}{index}"
    )


def small_survey(revision):
    """Receivers 101 to 108 of line 20, 10 m apart; records 7 and 8 roll along them."""
    return {
        "r": [point(revision, "R", 20, n, 500_000 + 10 * n, 4e6) for n in range(101, 109)],
        "s": [
            point(revision, "S", 30, n, 500_000 + 10 * n, 4e6, depth=6.5, uphole_ms=9)
            for n in (100, 102)
        ],
        "x": [
            relation(revision, 7, (30, 100), (1, 4), 20, 101, 104),
            relation(revision, 8, (30, 102), (1, 4), 20, 106, 103),
        ],
    }
