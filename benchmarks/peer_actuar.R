# actuar's recursion on the cases in the file named first, with the mean-preserving lattice up to the highest deductible.
suppressMessages(library(actuar))
source(commandArgs(TRUE)[1])

claim_law <- function(s) switch(s$law,
  gamma = list(function(x) pgamma(x, s$shape, scale = s$scale), function(x) levgamma(x, s$shape, scale = s$scale)),
  exponential = list(function(x) pexp(x, 1 / s$scale), function(x) levexp(x, 1 / s$scale)),
  uniform = list(function(x) punif(x, s$low, s$high), function(x) levunif(x, s$low, s$high)),
  lognormal = list(function(x) plnorm(x, s$meanlog, s$sdlog), function(x) levlnorm(x, s$meanlog, s$sdlog)),
  lomax = list(function(x) ppareto(x, s$shape, s$scale), function(x) levpareto(x, s$shape, s$scale)),
  weibull = list(function(x) pweibull(x, s$shape, s$scale), function(x) levweibull(x, s$shape, s$scale)))

total_law <- function(case, nodes) {
  law <- claim_law(case$severity)
  cdf <- law[[1]]
  lev <- law[[2]]
  step <- 1.25 * max(case$deductibles) / nodes
  claim <- discretize(cdf(x), from = 0, to = nodes * step, step = step, method = "unbiased", lev = lev(x))
  n <- case$claim_number
  # The recursion cannot start if P(S = 0) underflows; actuar's remedy is to halve the count and convolve.
  halvings <- if (n$law == "poisson") max(0, ceiling(log2(n$mean * (1 - claim[1]) / 500))) else 0
  count <- switch(n$law,
    poisson = list(model.freq = "poisson", lambda = n$mean / 2^halvings),
    binomial = list(model.freq = "binomial", size = n$trials, prob = n$prob),
    negative_binomial = list(model.freq = "negative binomial", size = n$size, prob = n$size / (n$size + n$mean)))
  options <- list("recursive", model.sev = claim, x.scale = step, convolve = halvings, tol = 1e-14,
                  maxit = if (halvings) ceiling(2 * nodes / 2^halvings) else nodes)
  suppressWarnings(do.call(aggregateDist, c(options, count)))
}

for (name in names(cases)) for (power in c(12, 15)) {
  case <- cases[[name]]
  seconds <- Inf
  premiums <- rep(NA, length(case$deductibles))
  for (attempt in seq_len(if (power > 12) 1 else repeats)) {
    start <- Sys.time()
    total <- try(total_law(case, 2^power), silent = TRUE)
    if (inherits(total, "try-error")) break
    amounts <- knots(total)
    masses <- diff(total)
    premiums <- sapply(case$deductibles, function(d) sum(pmax(amounts - d, 0) * masses))
    seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
    premiums <- c(premiums, sapply(case$deductibles, function(d) case$mean - d + sum(pmax(d - amounts, 0) * masses)))
  }
  cat(paste("actuar", packageVersion("actuar")), paste0("2^", power, " nodes"), name, seconds, sprintf("%.15g", premiums), sep = "\t")
  cat("\n")
}
