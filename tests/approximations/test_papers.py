"""Every printed table that can be recomputed, cell by cell. A cell printed!right is a misprint with its correction."""

from decimal import Decimal

import pytest

import stoploss_cli
from tests.helpers import close, run, sample


def check(printed, computed, units=0.51, rel=0.0):
    """Each value lies within `units` of the last printed digit, plus `rel`. A misprint does not."""
    cells = [line.split() for line in printed.strip().splitlines()]
    assert [len(row) for row in cells] == [len(row) for row in computed]
    for row, values in zip(cells, computed, strict=True):
        for cell, value in zip(row, values, strict=True):
            *wrong, right = cell.split("!")
            for text in (right, *wrong):
                slack = units * 10.0 ** Decimal(text).as_tuple().exponent + rel * abs(value)
                assert (abs(value - float(text)) <= slack) == (text == right), (cell, value)


def rows(line, *names):
    command, name, *options = line.split()
    table = run(f"{command} {sample(name)} {' '.join(options)}")
    return list(zip(*(table[name] for name in names or table), strict=True))


def percentages(line, zero=""):
    return rows(line, *(f"{zero}{name}_pct" for name in ("normal", "gamma", "tg", "ig", "tig")))


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        (
            "dufresne-10 --config dufresne",
            "10000 1.50000e7 6.66667 6.66667e-4 0 15.0000 1.00000e-3 -5000.00 6.66667"
            " 6.66667e-4 0 33.7500 1.50000e-3 -12500.0",
        ),
        (
            "dufresne-100 --config dufresne",
            "100000 1.50000e8 66.6667 6.66667e-4 0 150.000 1.00000e-3 -50000.0"
            " 66.6667 6.66667e-4 0 337.500 1.50000e-3 -125000",
        ),
        (
            "dufresne-pk-230 --config dufresne",
            "66478.19 7.041421e9 0.627622 9.44101e-6 0 1.117463 1.25976e-5 -22226.5"
            " 0.627622 9.44101e-6 0 2.514293 1.88963e-5 -66578.9",
        ),
        (
            "dufresne-pk-230 --config dufresne-zero",
            "93269.56 7.380364e9 1.178698 1.26375e-5 0 1.393012 1.37385e-5"
            " -8125.4!-8125.25 1.178698 1.26375e-5 0 3.134278 2.06077e-5 -58822.8",
        ),
    ],
    ids=["table-1", "table-3", "table-5", "table-7"],
)
def test_dufresne_parameters(line, printed):
    # The paper's moments have seven digits, and the parameters cube them.
    check(printed, [[value for (value,) in rows(f"parameters {line}", "value")]], 1, 3e-6)


def test_dufresne_table_2():
    line = "premiums dufresne-10 --config dufresne"
    exact = """
        13000 0.79071 556.30!556.2896
        14000 0.84918 377.41!377.3990
        15000 0.89435 250.22!250.2093
        16000 0.92796 162.25!162.2390
        17000 0.95211 102.97
        18000 0.96893 64.02
        19000 0.98031 39.02
        20000 0.98779 23.34
        21000 0.99258 13.71"""
    check(exact, rows(line, "deductible", "cdf", "exact"))
    # The paper divides by its own coarse premiums, which moves the last digit by up to two.
    methods = """
        87.50 104.57  99.66 109.04  99.39
        80.29 108.11  99.80 117.19  99.61
        71.83 112.73 100.08 128.15 100.05
        62.48 118.58 100.51 142.62 100.75
        52.70 125.85 101.12 161.52 101.77
        43.01 134.79 101.93 186.12 103.15
        33.88 145.71 102.99 218.18 104.95
        25.72 158.95 104.29 260.05 107.21
        18.77 174.97 105.88 315.05 110.00"""
    check(methods, percentages(line), 2)


def test_dufresne_table_4():
    line = "premiums dufresne-100 --config dufresne"
    exact = """
        110000 0.79560!0.79549 1505.50!1505.4354
        115000 0.88744!0.88737 728.38!728.3220
        120000 0.94438!0.94434 320.62!320.5659
        125000 0.97531!0.97529 128.36!128.3170
        130000 0.99013!0.99012 46.78!46.7408"""
    check(exact, rows(line, "deductible", "cdf", "exact"))
    methods = """
        94.98       102.33        99.97         105.58        99.95
        89.65       105.05        100.02        112.40        100.04
        82.10       109.23!109.25 100.14        123.23!123.25 100.24
        72.49!72.51 115.28!115.32 100.35!100.39 139.75!139.80 100.61!100.65
        61.29!61.34 123.67!123.79 100.67!100.77 164.45!164.61 101.19!101.29"""
    check(methods, percentages(line), 2)


def test_dufresne_table_6():
    printed = """
        6.56 136.15 102.62 176.16 103.17
        5.10 139.57 103.05 185.51 104.21
        3.91 142.98 103.38 195.30 105.20
        0.61 164.70 104.55 267.35 111.31
        0.43 169.36 105.13 283.29 112.91
        0.30 174.46 105.88 300.81 114.74"""
    # The paper cuts its last digit in some columns, where it rounds in others.
    check(printed, percentages("premiums dufresne-pk-230 --config dufresne"), 1)


def test_dufresne_table_8():
    printed = """
        20.28!14.46 107.51 100.31 140.07  99.99
        16.49!11.76 108.09 100.24 145.07 100.40
        13.25!9.45  108.56 100.06 150.21 100.74
        2.76!1.97   110.46  97.93 186.07 102.55
        2.05!1.46   111.17  97.90 193.91 103.32
        1.50!1.07   112.06  98.01 202.49 104.28"""
    check(printed, percentages("premiums dufresne-pk-230 --config dufresne-zero", "zero-"), 1)


def test_normal_laplace_table_4_1():
    printed = """
        10   4.472   0.447 0.671 0.650
        100  250     2.500 0.016 8.788
        1000 908.295 0.908 0.584 1.220"""
    check(printed, rows("moments normal-laplace", "mean", "sd", "cv", "skewness", "excess_kurtosis"))


def test_normal_laplace_table_4_2():
    printed = """
        1581.9 2195.8 2800.8 4186.6
        1727.5 2205.9 2628.9 3492.4
        1724.0 2201.6 2625.8 3499.0
        1685.4 2149.5 2586.4 3586.6
        1694.2 2152.9 2582.5 3555.6
        1691.3 2148.0 2578.0 3562.1
        1691.4 2148.0 2577.9 3561.9
        1717.3!1690.72 2159.4!2149.20 2583.8!2580.88 3562.7"""
    check(printed, list(zip(*rows("percentiles normal-laplace --config normal-laplace"), strict=True))[1:])


def test_normal_laplace_table_4_3():
    # The corrections are the rows of Table 4.2 over its corrected row NL.
    printed = """
        -7.89!-6.44 1.69!2.17   8.40!8.52   17.51
        0.60!2.18   2.16!2.64   1.75!1.86   -1.98
        0.39!1.97   1.95!2.44   1.63!1.74   -1.79
        -1.86!-0.32 -0.46!0.01  0.10!0.21   0.67
        -1.35!0.20  -0.30!0.17  -0.05!0.06  -0.20
        -1.51!0.04  -0.53!-0.06 -0.22!-0.11 -0.02
        -1.51!0.04  -0.53!-0.06 -0.23!-0.12 -0.02
        0.00        0.00        0.00        0.00"""
    computed = rows("percentiles normal-laplace --config normal-laplace-deviations")
    check(printed, list(zip(*computed, strict=True))[1:], 1)


def test_normal_laplace_table_4_3_sums():
    table = stoploss_cli.percentiles(
        sample("normal-laplace"), methods="gamma,tg,tig,tg-tig,ne,tg-ne,tig-ne", relative_to="nl", show="deviation"
    )
    sums = [float(each.split()[1]) for each in table.notes[-1].split(": ")[1].split("; ")]
    # The corrections are the sums of the corrected cells above, each of which is rounded.
    check("27.60!28.20 5.88!6.48 5.37!5.97 1.23!0.89 0.55!0.43 0.77!0.19 0.78!0.20", [sums], 1.6)


def test_gauss_exp_table_6_1_atoms():
    printed = """
        0.81116 0.39003  4.01446 0.0958   7.31707 0.01532
        0.81116 0.42422  5.65734 0.07006 10.56911 0.0068653
        0.81116 0.44232  7.29178 0.05495 13.82114 0.0038734
        0.81116 0.47084 13.80849 0.02933 26.82927 0.00097117"""
    values = [value for (value,) in rows("parameters gauss-exp-pk-230 --config gauss-exp-atoms", "value")]
    check(printed, [values[start : start + 6] for start in range(4, 40, 10)], 0.6, 1e-5)
    assert values[44:] == close([0.81116, 0.50114, float("inf"), 0, float("inf"), 0], 1e-5)


def gamma_and_z(line):
    values = [value for (value,) in rows(f"parameters {line}", "value")]
    return list(zip(values[1::4], values[2::4], strict=True))


def test_gauss_exp_table_6_1():
    printed = "3.12823 2.37462\n3.21131 2.86238\n3.24389 3.1375\n3.28944 3.70555\n3.32231 4.47972"
    check(printed, gamma_and_z("gauss-exp-pk-230 --config gauss-exp-v0"), 1, 1e-4)


def test_gauss_exp_table_6_2():
    printed = """
        32182 14686 6432 2807 1225 535 233 102 44 19 8 4 2 1 1!0
        32224 14763 6446 2764 1185 508 218  94 40 17 7 3 1 1 0
        32239 14792 6471 2748 1166 495 210  89 38 16 7 3 1 1 0
        32260 14831 6510 2734 1135 471 196  81 34 14 6 2 1 0 0
        32275 14858 6536 2748 1111 447 180  72 29 12 5 2 1 0 0"""
    computed = rows("premiums gauss-exp-pk-230 --config gauss-exp-v0")
    # The paper rounds twice, first to one decimal.
    check(printed, list(zip(*computed, strict=True))[5:], 0.55)


@pytest.mark.parametrize(
    ("name", "parameters", "printed"),
    [
        (
            "gamma-5",
            "5.39453 5.93584",
            "103.091 57.500 31.705 17.282 9.313 4.961 2.613 1.360 0.700 0.356 0.179 0.089 0.045 0.022 0.011 0.005",
        ),
        (
            "gamma-10",
            "1.30378 1.89113",
            "206.182 150.334 104.287 68.828 43.219 25.819 14.675 7.985 4.318 2.335 1.263 0.683 0.369 0.200 0.108 0.058",
        ),
        (
            "pareto-5",
            "2.67528 3.23044",
            "102.206 55.709 28.957 14.353 6.784 3.058 1.322 0.568 0.244 0.105 0.045 0.019 0.008 0.004 0.002 0.001",
        ),
        (
            "pareto-10",
            "1.15366 1.75426",
            "204.412 147.564 99.849 63.328 37.647 20.978 10.957 5.549 2.810 1.423 0.721 0.365 0.185 0.094 0.047 0.024",
        ),
    ],
)
def test_gauss_exp_tables_6_4_and_6_5(name, parameters, printed):
    # The paper's cv has five digits, and gamma is sensitive to it.
    check(parameters, gamma_and_z(f"gauss-exp-{name} --config gauss-exp"), 1, 2e-4)
    check(
        printed, [[value for (value,) in rows(f"premiums gauss-exp-{name} --config gauss-exp", "gauss-exp")]], 1, 2e-5
    )


def test_the_measures_of_fit_rank_the_methods():
    portfolio = {"claim_number": {"law": "poisson", "mean": 1.23}, "severity": {"law": "exponential", "scale": 54_000}}
    table = stoploss_cli.rank(portfolio, methods="zero-gamma,tg,zero-tg", deductibles="0:800%:100%").to_dict()
    assert table["method"] == ["zero-tg", "tg", "zero-gamma"]
    assert table["chi2"] == close([0.003553335656, 0.01670147738, 0.0003026919053], 1e-5)
    assert table["cvm"] == close([0.02704388251, 0.4137820546, 0.003638335451], 1e-5)
    assert table["sld"] == close([0.02445080009, 0.1296345636, 0.2010052555], 1e-5)
    assert table["led"] == close([4.325517183e-05, 0.01462005804, 0.000162137862], 1e-5)
    assert table["med"] == close([0.009029892513, 0.04048464018, 0.0444722457], 1e-5)


KAAS = {
    "kaas-1": """
        0  2.000    100.0 100.0 100.0 100.0
        2  8.277e-1 124.1 113.5 89.3 88.9
        4  2.689e-1 147.2 124.2 78.4 77.1
        6  7.184e-2 149.4 134.8 67.3 65.0
        8  1.627e-2 288.4 182.9 56.7 53.5
        10 3.254e-3 364.0 227.3 46.2 42.3
        12 5.815e-4 365.6 261.1 36.7 32.6
        14 9.346e-5 921.3 356.9 28.7 24.6
        16 1.366e-5 1166.9 495.0 22.1 18.3
        18 1.840e-6 1154.0!1153.8 597.4 16.8 13.3
        20 2.302e-7 3578.6!3577.3 807.5 12.5 9.5""",
    "kaas-10": """
        15 5.757    105.4 103.0 99.0 99.0
        20 2.626    118.2 109.2 95.6 95.3
        25 9.321e-1 141.6 121.2 91.6 91.6
        30 2.563e-1 175.9 141.1 81.9 80.7
        35 5.507e-2 257.4 172.0 74.7 74.7
        40 9.383e-3 380.3 218.8 61.2 59.2
        45 1.289e-3 551.5 289.4 53.1 53.1
        50 1.449e-4 1028.0 396.5 40.2 37.9
        55 1.355e-5 1762.1!1761.9 560.8 33.3 33.3
        60 1.067e-6 2829.9!2826.8 816.8!816.4 23.5 21.5
        65 7.175e-8!7.1641e-8 6465.7!6420.3 1226.1!1220.5 18.6 18.6""",
    "kaas-100": """
        180 2.177e1  104.4 102.2 99.1 99.1
        200 8.304    117.7 109.2 96.1 96.0
        220 1.959    152.0 126.4 89.2 88.9
        240 2.647e-1 230.0 161.6 78.1 77.6
        260 1.992e-2 420.9!420.0 229.6!229.4 64.2 63.5
        280 8.395e-4!8.364e-4 922.3!901.6 364.7!361.2 49.3!49.4 48.4!48.5
        300 2.319e-5!1.99354e-5 2846.4!2228.7 725.9!627.7 33.8!35.6 33.4!34.7""",
}


@pytest.mark.parametrize("name", KAAS)
def test_kaas_tables_2_to_4(name):
    bounds = (f"{bound}_pct" for bound in ("upper-range", "upper-variance", "lower-variance", "lower-range"))
    check(KAAS[name], rows(f"bounds {name} --config kaas", "deductible", "exact", *bounds), 1)


# The skewness, and formula (6) at eps = 0.01 and 0.001. The other columns need the claims, which were never printed.
KAUPPI = """
    0.0387 2.35 3.15   0.0603 2.37 3.18   0.0702 2.38 3.19   0.0874 2.39 3.22   0.0886 2.39 3.22   0.0951 2.40 3.23
    0.1220 2.42 3.26   0.1349 2.43 3.28   0.1570 2.44 3.32   0.1732 2.45 3.34   0.1866 2.46 3.36   0.1953 2.47 3.37
    0.2127 2.48 3.39   0.2694 2.52 3.47   0.2729 2.53 3.48   0.3144 2.56 3.54   0.3879 2.61 3.64   0.3912 2.61 3.65
    0.4174 2.63 3.69   0.4266 2.64 3.70   0.5410 2.72 3.86   0.5470 2.73 3.87   0.6037 2.77 3.95   0.7033 2.84 4.09
    0.8366 2.94 4.28   0.8674 2.96 4.33   0.8746 2.97 4.34   0.9527 3.03 4.45   1.2092 3.21 4.82   1.2217 3.22 4.83
    1.3500 3.32 5.02   1.5727 3.48 5.33   1.8564 3.69 5.74   1.9557 3.76 5.88   2.1304 3.89 6.13   2.4178 4.10 6.53
    2.732  4.33 6.99"""


def test_kauppi_table_1():
    cells = KAUPPI.split()
    for skewness, *printed in zip(cells[::3], cells[1::3], cells[2::3], strict=True):
        portfolio = {"aggregate": {"mean": 50, "sd": 4, "skewness": skewness}}
        table = stoploss_cli.percentiles(portfolio, methods="np", levels=[0.99, 0.999], standardized=True)
        # The paper takes 3.091 for the normal quantile 3.0902.
        check(" ".join(printed), [table.to_dict()["np"]], 0.8)


def test_kauppi_formulas_4_5_and_8():
    portfolio = {"aggregate": {"mean": 0, "sd": 1, "skewness": 0.9, "excess_kurtosis": 2.4}, "levels": [0.99]}
    table, y = (
        stoploss_cli.percentiles(portfolio, methods="np,cornish-fisher,kauppi-power,kauppi-log").to_dict(),
        2.326347874,
    )
    assert table["kauppi-power"] == close([y * (1 + 0.30 * 0.9**0.98)])
    assert table["kauppi-log"] == close([y + 0.64 * 0.9 * 1.096910013])
    assert table["cornish-fisher"] == close([table["np"][0] + 0.1 * (y**3 - 3 * y) - 0.0225 * (2 * y**3 - 5 * y)])
