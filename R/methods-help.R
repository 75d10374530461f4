#' Fits in other packages
#'
#' A fit is a [coda::mcmc.list] with a second class, and most packages for draws take it as it is.
#' Some, such as ggmcmc, fail on a second class. Give those `fit[seq_along(fit)]`, which is a bare
#' `mcmc.list`.
#'
#' Other pages cover [rstantools][predictive-checks], [loo][predict.atune_fit] with its
#' [kfold()][kfold.atune_fit], [bayesplot][bayesplot-methods] and [broom][tidy.atune_fit].
#'
#' @section emmeans:
#' It reads a regression's coefficients, with group effects at zero. An offset in the formula is
#' evaluated on the reference grid, and one given as an argument is held at its mean. Pass
#' `offset = 0` for rates.
#'
#' As for glmmTMB, it reads the mean's predictor by default, with any smooths. `component = "zi"` or
#' `"disp"` reads another, and `"response"` gives the whole mean, with its extra zeros. That last
#' takes no `offset`: set the offset's variables with `at`.
#'
#' An ordered response takes the modes of [MASS::polr()]: `"latent"`, `"linear.predictor"`,
#' `"cum.prob"`, `"exc.prob"`, `"prob"` and `"mean.class"`. The last numbers the categories
#' from 1.
#'
#' With the identity link, `type = "response"` undoes a transformation such as `log(y)`. With other
#' links it undoes only the link. So it gives a Weibull's scale, the median of a lognormal or
#' log-logistic, and the mean of counts before truncation, where `predict()` and `ggpredict()` give
#' the mean.
#'
#' @section insight, bayestestR and parameters:
#' As for rstanarm, these show a regression's coefficients. `effects = "all"` adds the groups'
#' parameters, and `component = "all"` the family's own. The default region of practical equivalence
#' is a tenth of the response's standard deviation, or of its latent noise's. With a log link it is
#' -0.1 to 0.1.
#'
#' Other models show every column, and their default region is -0.1 to 0.1 whatever the units, so
#' set it yourself. [marginal_likelihood()] covers Bayes factors between models. For a regression,
#' `bayesfactor_parameters()` and `si()` draw from its priors by themselves.
#'
#' @section performance:
#' `r2()` summarises [bayes_R2()][predictive-checks]. `icc()` and `r2_nakagawa()` split the variance
#' of the linear predictor. On that scale, the noise has these variances, with the parameters at
#' their medians and `m` the mean response:
#'
#' | Family | Variance |
#' | --- | --- |
#' | Gaussian | `sigma^2` |
#' | Student t | `sigma^2 * df / (df - 2)` |
#' | binomial | `pi^2 / 3`, 1 or `pi^2 / 6`, for the logit, probit and cloglog links |
#' | ordered | `pi^2 / 3` |
#' | Poisson | `log(1 + 1 / m)` |
#' | negative binomial | `log(1 + 1 / m + 1 / reciprocal_dispersion)` |
#' | gamma | `log(1 + 1 / shape)` |
#' | beta | `trigamma(m * phi) + trigamma((1 - m) * phi)` |
#'
#' Families of times have the variance of their log, and the ex-Gaussian its own. There is no such
#' split with smooths, truncation, extra zeros, a `dispformula`, known errors or a beta-binomial.
#'
#' Counts are thus judged at the exposures that they had, not at an offset of zero. From insight
#' 0.20.2 on, the binomial variance is divided by the mean number of trials, as it is for lme4.
#'
#' `check_zeroinflation()` knows only plain Poisson and negative binomial counts. For other models,
#' compare the zeros with `pp_check()`. `performance_score()` knows no dispersion, so do not use it
#' for a negative binomial fit. The intervals of `icc(ci = )` come from refits to resampled rows,
#' not from the posterior, and tend to be too high.
#'
#' @section ggeffects:
#' `ggpredict()` gives posterior medians and central intervals. Group effects are at zero, though
#' the table names a group, unless you set `type = "random"`. An offset's columns are held at their
#' typical values, which `condition` sets. Older versions of ggeffects take the median of an integer
#' column for that, and the mean of any other. For an ordered response they need `ggemmeans()`.
#'
#' As for glmmTMB, extra zeros are left out unless you set `type = "zero_inflated"`, and
#' `type = "zi_prob"` gives their chance.
#'
#' @name other-packages
#' @examples
#' fit <- atune(model_glm(weight ~ Time + Diet + (1 | Chick), ChickWeight), seed = 1)
#' class(fit[seq_along(fit)])
#' if (requireNamespace("emmeans", quietly = TRUE)) print(emmeans::emmeans(fit, "Diet"))
#' if (requireNamespace("performance", quietly = TRUE)) performance::icc(fit)
NULL
