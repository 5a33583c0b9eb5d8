# Made-up portfolios with premiums and tail probabilities to 11 digits, from series, contour integrals and
# convolution in extended precision.
gamma-10:
  portfolio: {"claim_number": {"law": "poisson", "mean": 10}, "severity": {"law": "gamma", "shape": 2, "scale": 500}, "deductibles": [0, 5000, 13000, 17250.5, 21000, 30000]}
  premium: [10000.0, 5100.640350156, 556.2896180733, 91.58756029242, 13.70690343142, 0.05579491067079]
  sf: [0.9999546000702, 0.9158083545419, 0.2092874492601, 0.0430640798185, 0.007417703511609, 3.762648355599e-05]
gamma-100:
  portfolio: {"claim_number": {"law": "poisson", "mean": 100}, "severity": {"law": "gamma", "shape": 2, "scale": 500}, "deductibles": [90000, 110000, 130000, 150000]}
  premium: [11349.69193971, 1505.435404019, 46.74076300455, 0.3311830651703]
  sf: [0.7902919012073, 0.2045137892491, 0.009877647888177, 9.354796476139e-05]
uniform-1:
  portfolio: {"claim_number": {"law": "poisson", "mean": 1}, "severity": {"law": "uniform", "low": 1, "high": 3}, "deductibles": [0.5, 2, 4.7, 10]}
  premium: [1.683939720586, 0.8277287426357, 0.1705723173357, 0.003253514599823]
  sf: [0.6321205588286, 0.4481808382428, 0.1128734132538, 0.002724289174884]
negbin-gamma:
  portfolio: {"claim_number": {"law": "negative_binomial", "mean": 25, "size": 4}, "severity": {"law": "gamma", "shape": 0.5, "scale": 4000}, "deductibles": [30000, 50000, 120000, 250000]}
  premium: [23235.47242926, 11874.31459356, 615.984336767, 0.7940423125675]
  sf: [0.7140975297312, 0.4292072804159, 0.02884745695846, 4.304947786646e-05]
binomial-exponential:
  portfolio: {"claim_number": {"law": "binomial", "trials": 200, "prob": 0.05}, "severity": {"law": "exponential", "scale": 1000}, "deductibles": [8000, 15000, 30000]}
  premium: [2845.637727013, 389.70974677, 0.6913124913134]
  sf: [0.6407228368597, 0.1317453924957, 0.0003386788011628]
zero-modified:
  portfolio: {"claim_number": {"law": "poisson", "mean": 3, "p0": 0.4}, "severity": {"law": "gamma", "shape": 3, "scale": 100}, "deductibles": [100, 900, 2500]}
  premium: [508.5151138919, 150.2699167829, 3.162299479528]
  sf: [0.5923423766355, 0.2804494589974, 0.009086323774293]
zero-truncated-negbin:
  portfolio: {"claim_number": {"law": "negative_binomial", "mean": 4, "size": 4, "p0": 0}, "severity": {"law": "exponential", "scale": 1}, "deductibles": [1, 5, 20]}
  premium: [3.337603435808, 1.04909188519, 0.004047655960158]
  sf: [0.855039749456, 0.3323302374843, 0.00163944190809]
logarithmic:
  portfolio: {"claim_number": {"law": "logarithmic", "prob": 0.8}, "severity": {"law": "gamma", "shape": 2, "scale": 50}, "deductibles": [100, 500, 2500]}
  premium: [162.7675106478, 40.2616879351, 0.2128908391522]
  sf: [0.6745086738034, 0.1242459245895, 0.0005150758392793]
lognormal-50:
  portfolio: {"claim_number": {"law": "poisson", "mean": 50}, "severity": {"law": "lognormal", "meanlog": 8, "sdlog": 1}, "deductibles": [200000, 245000, 320000, 500000]}
  premium: [51196.2320092, 22842.72349709, 3779.393227006, 33.69845216567]
  sf: [0.7843617042232, 0.4681497677432, 0.1011431160811, 0.0007174486248797]
table:
  portfolio: {"claim_number": {"law": "poisson", "mean": 4}, "severity": {"amounts": [0, 1000, 2000, 5000], "probabilities": [0.2, 0.4, 0.3, 0.1]}, "deductibles": [0, 2500, 6000, 20000]}
  premium: [6000.0, 3750.279932427, 1599.701064315, 9.445843970024]
  sf: [0.9592377960216, 0.7929280037899, 0.3938294894137, 0.00340180583247]
uniform-100-far-tail:
  portfolio: {"claim_number": {"law": "poisson", "mean": 100}, "severity": {"law": "uniform", "low": 1, "high": 3}, "deductibles": [200, 260, 300, 340, 380]}
  premium: [8.304439583665, 0.01991803303793, 1.993543145359e-05, 2.275302809957e-09, 3.607176706539e-14]
  sf: [0.4926291605694, 0.002868731542977, 3.999471207979e-06, 5.743873976211e-10, 1.079940308946e-14]
gamma-far-tail:
  portfolio: {"claim_number": {"law": "poisson", "mean": 10}, "severity": {"law": "gamma", "shape": 2, "scale": 500}, "deductibles": [40000, 50000, 62000]}
  premium: [3.756006718687e-05, 1.008767444635e-08, 2.092266528858e-13]
  sf: [2.932347752603e-08, 8.678307861054e-12, 1.953630633477e-16]
rare-claims:
  portfolio: {"claim_number": {"law": "poisson", "mean": 0.002}, "severity": {"law": "gamma", "shape": 0.8, "scale": 1000000.0}, "deductibles": [0, 100000.0, 2000000.0, 15000000.0]}
  premium: [1600.0, 1418.544046704, 178.8205207781, 0.0003015736073684]
  sf: [0.001998001332667, 0.00167293953038, 0.0001887818532891, 3.049700765255e-10]
gamma-10000:
  portfolio: {"claim_number": {"law": "poisson", "mean": 10000}, "severity": {"law": "gamma", "shape": 2, "scale": 500}, "deductibles": [9800000.0, 10000000.0, 10300000.0, 10700000.0]}
  premium: [202575.1551978, 48860.11546681, 303.1391430048, 0.0001887429103492]
  sf: [0.9492455167868, 0.4989142126187, 0.007423613292039, 8.903728154058e-09]
gamma-1000000:
  portfolio: {"claim_number": {"law": "poisson", "mean": 1000000}, "severity": {"law": "gamma", "shape": 2, "scale": 500}, "deductibles": [1000000000.0, 1003000000.0, 1007000000.0]}
  premium: [488602.4983306, 2883.50598769, 0.001172144731819]
  sf: [0.49989142166, 0.007179972235754, 5.753083489825e-09]
negbin-20000:
  portfolio: {"claim_number": {"law": "negative_binomial", "mean": 20000, "size": 400}, "severity": {"law": "gamma", "shape": 0.7, "scale": 3000}, "deductibles": [42000000.0, 46200000.0, 52500000.0]}
  premium: [857704.8908594, 24954.49394665, 1.356655217711]
  sf: [0.493344704426, 0.02810252961255, 2.681789880873e-06]
lognormal-heavy:
  portfolio: {"claim_number": {"law": "poisson", "mean": 100}, "severity": {"law": "lognormal", "meanlog": 0, "sdlog": 2}, "deductibles": [700, 1500, 5853.1, 50000]}
  premium: [156.6017689417, 36.1055573499, 3.617606884012, 0.08485356640637]
  sf: [0.3998039480292, 0.04516165408048, 0.0009999823008814, 3.289107230128e-06]
lognormal-2000:
  portfolio: {"claim_number": {"law": "poisson", "mean": 2000}, "severity": {"law": "lognormal", "meanlog": 7, "sdlog": 1.5}, "deductibles": [6700000.0, 7500000.0, 8400000.0, 15000000.0]}
  premium: [209297.6970572, 17692.61071625, 1239.273533556, 7.057017907028]
  sf: [0.5221074225823, 0.06044644297627, 0.002763768214041, 2.778035343316e-06]
lomax-no-variance:
  portfolio: {"claim_number": {"law": "poisson", "mean": 20}, "severity": {"law": "lomax", "shape": 1.5, "scale": 10000}, "deductibles": [200000.0, 400000.0, 5000000.0, 100000000.0]}
  premium: [213010.6730024, 114879.832192, 18624.3326838, 4007.820459891]
  sf: [0.7499212483361, 0.2879815397309, 0.002017541950923, 2.011751194643e-05]
lomax-4:
  portfolio: {"claim_number": {"law": "poisson", "mean": 20}, "severity": {"law": "lomax", "shape": 4, "scale": 3}, "deductibles": [20, 40, 100, 1000]}
  premium: [2.983465114037, 0.1066639884038, 0.001009490063117, 5.687189123052e-07]
  sf: [0.4444111441105, 0.0168975938301, 3.834197475153e-05, 1.736104944669e-09]
weibull-half:
  portfolio: {"claim_number": {"law": "negative_binomial", "mean": 30, "size": 10}, "severity": {"law": "weibull", "shape": 0.5, "scale": 1000}, "deductibles": [60000, 150000, 500000]}
  premium: [12761.7847719, 379.9831283823, 0.002061503545447]
  sf: [0.4294347860385, 0.01593378253018, 5.130567251539e-08]
binomial-high-prob:
  portfolio: {"claim_number": {"law": "binomial", "trials": 60, "prob": 0.95}, "severity": {"amounts": [1, 2, 7], "probabilities": [0.5, 0.3, 0.2]}, "deductibles": [140, 200, 260, 300]}
  premium: [8.400170089335, 0.007376891313504, 7.530650241832e-09, 1.498262395107e-14]
  sf: [0.5327265009222, 0.001177228181283, 1.888936922204e-09, 4.660051446981e-15]
table-odd-amounts:
  portfolio: {"claim_number": {"law": "poisson", "mean": 2}, "severity": {"amounts": [1234.56, 7890.12, 45678.9], "probabilities": [0.6, 0.3, 0.1]}, "deductibles": [5000, 15000, 60000, 200000]}
  premium: [11937.37743728, 7943.212261035, 807.1299930994, 0.09608511550621]
  sf: [0.5541514429053, 0.2814781144202, 0.03756515503677, 5.339899168174e-06]
net-of-retention:
  portfolio: {"claim_number": {"law": "poisson", "mean": 5}, "severity": {"law": "exponential", "scale": 100}, "per_claim": {"limit": 150}, "deductibles": [100, 300, 450, 900, 1500]}
  premium: [291.6384761884, 131.7817503166, 58.92070341605, 1.928916573186, 0.003151861793763]
  sf: [0.9343680507875, 0.6274596830734, 0.3512379189574, 0.01753326847361, 3.818428003035e-05]
excess-layer:
  portfolio: {"claim_number": {"law": "poisson", "mean": 12}, "severity": {"law": "exponential", "scale": 40000}, "per_claim": {"deductible": 50000, "limit": 70000, "share": 0.8}, "deductibles": [0, 50000, 123456, 400000]}
  premium: [90899.60774105, 48028.41869483, 12624.33856147, 3.137781519381]
  sf: [0.967872970489, 0.7306196317344, 0.26705696663, 0.0001163206705214]
negative-claims:
  portfolio: {"claim_number": {"law": "poisson", "mean": 3}, "severity": {"amounts": [-2000, 1000, 4000], "probabilities": [0.25, 0.5, 0.25]}, "deductibles": [-3000, 0, 4500, 20000]}
  premium: [6053.358833857, 3399.95068213, 1026.724522525, 1.420403436354]
  sf: [0.9453067105668, 0.7112811305418, 0.3240081415622, 0.0005886286365866]
two-lines:
  portfolio: {"parts": [{"claim_number": {"law": "poisson", "mean": 40}, "severity": {"law": "gamma", "shape": 2, "scale": 500}}, {"claim_number": {"law": "negative_binomial", "mean": 2, "size": 3}, "severity": {"law": "lomax", "shape": 2.5, "scale": 15000}}], "deductibles": [60000, 100000, 400000]}
  premium: [10326.73159694, 3422.505377712, 182.9888382892]
  sf: [0.3382058736679, 0.07924684304922, 0.0008102033915212]
