"""The usual spellings. Each documented word is followed by the others that mean it, in lower case."""


def _words(text: str) -> list[str]:
    return text.split()


def _meanings(**others: str) -> dict[str, str]:
    return {other: word.removesuffix("_") for word, spellings in others.items() for other in spellings.split()}


TOP = _meanings(
    claim_number="claim_numbers claims claim_count claim_counts count counts frequency freq claim_frequency n"
    " number_of_claims num_claims n_claims expected_claims counting_distribution frequency_distribution"
    " claim_number_distribution claim_count_distribution count_distribution frequency_model model.freq",
    severity="severities sev claim_size claim_sizes claim_amount claim_amounts claim_severity size loss_size x"
    " loss_severity discretized_severity discretised_severity discrete_severity severity_distribution"
    " claim_size_distribution claim_amount_distribution severity_model model.sev severity_moments claim_moments"
    " claim_size_moments severity_pmf",
    deductibles="deductible retentions retention priorities priority grid deductible_grid retention_grid d"
    " attachment_points stop_loss_points stop_loss_deductibles stop_loss_retentions deductible_range",
    levels="level percentiles percentile quantiles confidence_levels var_levels percentile_levels quantile_levels",
    methods="method approximations approximation approx approximation_methods",
    name="title portfolio_name label",
    layers="layer",
    parts="part",
    scenarios="scenario",
    annual="annual_results",
    profile="risk_profile",
    policies="policy",
    benchmark="benchmarks panjer panjer_benchmark exact engine reference",
)
# In a layer. A bare deductible or retention may be on each claim or on the year, so it is not among them.
LAYER = _meanings(
    attachment="aad annual_aggregate_deductible aggregate_deductible annual_deductible aggregate_attachment",
    limit="aal annual_aggregate_limit aggregate_limit annual_limit",
)
# These may stand around the file, or around some of its keys.
WRAPPERS = _words("portfolio model aggregate collective_model risk_model compound stop_loss stoploss options settings")
# These are for people. A note says that no price depends on them.
LABELS = _words("description comment comments note notes author date source version id name unit units")
POISSON_MEANS = _words("lambda lambda_ lam λ poisson_mean poisson_lambda poisson_rate")

LAW_KEYS = _words("law distribution dist type model family kind name")
PARAMETER_KEYS = _words("params parameters param args")
# Kinds that stand where a law's name would, and say no more than the other keys do.
KINDS = _words(
    "moments raw_moments by_moments discrete discretized discretised table tabulated tabular empirical pmf"
    " lattice parametric continuous custom"
)
LAWS = _meanings(
    poisson="pois po poi",
    negative_binomial="nbinom negbin negbinom neg_binomial neg_bin negativebinomial nb negative_binom",
    binomial="binom bin",
    geometric="geom",
    logarithmic="logser",
    fixed="constant deterministic degenerate",
    lognormal="lnorm lognorm log_normal logn",
    exponential="exp expon",
    normal="norm gaussian",
    uniform="unif",
    weibull="weibull_min",
    inverse_gaussian="invgauss inversegaussian inv_gaussian wald",
    inverse_gamma="invgamma",
    lomax="pareto2 pareto_2 pareto_ii pareto_type_ii",
    pareto1="pareto_1 pareto_i pareto_type_i single_parameter_pareto",
    generalized_pareto="gpd genpareto generalised_pareto",
    loglogistic="llogis log_logistic fisk",
    loggamma="lgamma log_gamma",
)
# The laws whose parameters all books list in one order.
POSITIONS = {"poisson": ("mean",), "binomial": ("trials", "prob"), "uniform": ("low", "high"), "fixed": ("count",)}
# SciPy's own order, for a name that says it is SciPy's. Its scale is 1 unless it is given.
SCIPY_POSITIONS = {
    **dict.fromkeys(("exponential", "normal", "uniform"), ("loc", "scale")),
    **dict.fromkeys(("gamma", "inverse_gamma"), ("a", "loc", "scale")),
    **dict.fromkeys(("weibull", "lomax", "loglogistic", "generalized_pareto"), ("c", "loc", "scale")),
    "lognormal": ("s", "loc", "scale"),
    "pareto1": ("b", "loc", "scale"),
}

MOMENTS = _meanings(
    mean="expected expectation expected_value average avg expected_claims expected_number expected_count mean_claims",
    sd="std stdev stddev std_dev standard_deviation",
    variance="var",
    cv="coefficient_of_variation cov",
    skewness="skew",
    excess_kurtosis="excess ex_kurtosis",
    max="maximum max_claim",
)
RAW_MOMENTS = _meanings(
    m1="first_moment first p1 e[x] e(x) ex moment1 moment_1 1",
    m2="second_moment second second_raw_moment p2 e[x^2] e[x²] e(x^2) ex2 moment2 moment_2 2",
    m3="third_moment third third_raw_moment p3 e[x^3] e[x³] e(x^3) ex3 moment3 moment_3 3",
    m4="fourth_moment fourth fourth_raw_moment p4 e[x^4] e[x⁴] e(x^4) ex4 moment4 moment_4 4",
)
RAW_LISTS = ("moments", "raw_moments", "raw")
TABLE = _meanings(
    amounts="amount values value x xs xk sizes size support points claim_sizes claim_amounts losses loss counts k",
    probabilities="probability probs prob p pk pmf pf fx masses mass weights table discrete discretized discretised"
    " rows",
    step="span h step_size grid_step bandwidth",
    mixture="components",
)
GRID = _meanings(
    from_="start min minimum begin first lower low",
    to="stop end max maximum last upper high",
    step="by increment step_size stepsize span spacing",
    num="n count points n_points num_points number length length.out length_out",
)
GRID_WRAPPERS = ("grid", "range", "values", "list")

_SHAPE_SCALE = _meanings(shape="alpha α a", scale="theta θ")
PARAMETERS = {
    "poisson": _meanings(mean="lambda lambda_ lam λ mu rate intensity"),
    "binomial": _meanings(trials="n m size policies", prob="p q probability"),
    "negative_binomial": _meanings(size="n r k", prob="p probability", mean="mu"),
    "logarithmic": _meanings(prob="p"),
    "fixed": _meanings(count="n value"),
    "gamma": _SHAPE_SCALE | _meanings(shape="k", rate="lambda λ"),
    "exponential": _meanings(rate="lambda lambda_ lam λ", scale="theta θ", mean="mu"),
    "lognormal": _meanings(meanlog="mu μ log_mean mu_log mean_log", sdlog="sigma σ s log_sd sigma_log sd_log"),
    "normal": _meanings(mean="mu μ loc", sd="sigma σ scale"),
    "weibull": _meanings(shape="tau k c", scale="theta θ"),
    "uniform": _meanings(low="min a lower minimum", high="max b upper maximum"),
    "inverse_gaussian": _meanings(mean="mu μ", shape="lambda λ theta"),
    "lomax": _SHAPE_SCALE | _meanings(shape="c", scale="lambda λ"),
    "pareto1": _meanings(shape="alpha α a b", min="theta xm x_m x0 xmin x_min minimum threshold scale"),
    "generalized_pareto": _meanings(xi="c shape ξ", scale="sigma beta", threshold="loc location u"),
    "loglogistic": _meanings(shape="c gamma", scale="theta"),
    "inverse_gamma": _SHAPE_SCALE | _meanings(scale="beta"),
    "beta": _meanings(shape1="a alpha", shape2="b beta"),
}

# What the books use in two senses: the law, the keys that are given together, and both readings.
_SCALE_OR_RATE = "is the scale in some books and the rate, 1 / scale, in others; write scale or rate in its place"
_EITHER_CHANCE = (
    "gives the mean r (1 - p) / p in some books and r p / (1 - p) in others; write size and prob for the first, or size"
    " and mean"
)
_FROM_0_OR_1 = "counts from 0 in R and from 1 in SciPy; write mean, for a count from 0"
TWO_SENSES = {
    "gamma": {"beta": _SCALE_OR_RATE, "β": _SCALE_OR_RATE, "b": _SCALE_OR_RATE},
    "exponential": {"beta": _SCALE_OR_RATE},
    "weibull": {"lambda": _SCALE_OR_RATE},
    "negative_binomial": {
        "r p": _EITHER_CHANCE,
        "r q": _EITHER_CHANCE,
        "r prob": _EITHER_CHANCE,
        "k p": _EITHER_CHANCE,
    },
    "geometric": {"p": _FROM_0_OR_1, "prob": _FROM_0_OR_1},
    "": {"kurtosis": "is 3 for a normal law in some books and 0 in others; write excess_kurtosis, for which it is 0"},
}
