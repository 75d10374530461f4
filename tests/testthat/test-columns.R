set.seed(1)
visits <- data.frame(
  day = as.Date("2021-03-01") + 0:39, wait = as.difftime(runif(40, 1, 5), units = "hours"),
  age = round(runif(40, 20, 70)), ward = factor(rep(c("a", "b", "c", "d"), 10)), y = rnorm(40)
)

test_that("integer64 columns are numbers wherever they appear", {
  skip_if_not_installed("bit64")
  long <- transform(visits, age = bit64::as.integer64(age))
  make <- function(data) {
    model_glm(age ~ log(age) + y, data, poisson(), weights = age, offset = age / 99)
  }
  expect_same_model(make(long), make(visits))
  fit <- quick(model_glm(y ~ age, visits))
  expect_equal(predict(fit, long), predict(fit))
  long$id <- bit64::as.integer64("9007199254740992") + 0:39
  expect_error(model_glm(y ~ id, long), "`id`.*too long")
  expect_length(model_glm(y ~ factor(id), long)$parameters, 41)
})

test_that("dates, times and durations are converted to the fit's class and units", {
  visits$moment <- as.POSIXct("2021-03-01 09:00", tz = "Asia/Tokyo") + 86400 * runif(40, 0, 9)
  fit <- quick(
    model_glm(y ~ day + log(as.numeric(wait)) + as.numeric(format(moment, "%H")), visits)
  )
  new <- transform(visits, day = as.POSIXct(format(day), tz = "America/Lima"))
  units(new$wait) <- "mins"
  attr(new$moment, "tzone") <- "UTC"
  expect_equal(predict(fit, new), predict(fit))
  expect_equal(predict(fit, transform(visits, day = format(day))), predict(fit))
  expect_error(predict(fit, transform(visits, day = "01/02/2021")), "`day`.*01/02/2021")
  expect_error(predict(fit, transform(visits, day = 5)), "`day` is a number.*date")
  expect_error(
    predict(quick(model_glm(y ~ log(age), visits)), list2DF(list(age = visits$wait))), "`age`"
  )
  # R picks the unit of a difference by its smallest value.
  visits$end <- visits$moment + c(30, runif(39, 1e5, 2e5))
  spans <- quick(model_glm(y ~ I(end - moment), visits))
  expect_equal(predict(spans, visits[2:3, ]), predict(spans)[2:3])
})

test_that("declared missing codes are missing, and undeclared ones are named", {
  skip_if_not_installed("haven")
  coded <- visits
  coded$age <- haven::labelled_spss(replace(visits$age, 1:2, c(-9, -8)), na_range = c(-9, -1))
  expect_message(model <- model_glm(y ~ poly(y^2, 2) + I(age^2), coded), "2 rows")
  fit <- quick(suppressMessages(model_glm(y ~ age, coded)))
  expect_identical(is.na(predict(fit, data.frame(age = c(-8, 30)))), c(TRUE, FALSE))
  coded$age <- haven::labelled(replace(visits$age, 1, 98), c(Refused = 98))
  expect_warning(model_glm(y ~ age, coded), "`age` uses the code 98")
  coded$sex <- haven::labelled(rep(1:2, 20), c(f = 1L, m = 2L))
  fit <- quick(model_glm(y ~ haven::as_factor(sex), coded))
  expect_equal(predict(fit, data.frame(sex = 2:1)), predict(fit)[2:1])
})

test_that("a matrix column is read by its names", {
  visits$m <- cbind(p = visits$age, q = 1:40)
  fit <- quick(model_glm(y ~ log(m), visits))
  visits$m <- visits$m[, 2:1]
  expect_equal(predict(fit, visits), predict(fit))
  colnames(visits$m) <- c("q", "r")
  expect_error(predict(fit, visits), "`m`.*`q`, `r`")
})

test_that("NA may be a level, and a factor's codes are those of the fit", {
  visits$ward <- addNA(factor(visits$ward, c("a", "b", "unused", "c")))
  fit <- quick(model_glm(y ~ ward, visits))
  expect_identical(names(coef(fit)), names(coef(lm(y ~ ward, visits))))
  expect_equal(predict(fit, data.frame(ward = c(NA, "b"))), predict(fit)[c(4, 2)])
  codes <- quick(model_glm(y ~ as.integer(ward), visits))
  expect_equal(predict(codes, data.frame(ward = factor("c"))), predict(codes)[3])
  expect_error(predict(fit, data.frame(ward = "B ")), "new level \"B \". Use \"b\"")
})

test_that("contrasts keep their kind when a level is unused", {
  fewer <- droplevels(visits[visits$ward != "a", ])
  for (kind in list(contr.sum, contr.helmert, function(n) contr.treatment(n, n))) {
    contrasts(visits$ward) <- kind(4)
    expect_equal(
      c(model_glm(y ~ ward, visits, subset = ward != "a")$design[1:3, -1]), c(kind(3))
    )
  }
  expect_same_model(
    model_glm(y ~ ward, visits, subset = ward != "a", contrasts = list(ward = contr.sum(4))),
    model_glm(y ~ ward, fewer, contrasts = list(ward = "contr.sum"))
  )
  contrasts(visits$ward) <- cbind(c(1, 2, 4, 8), c(1, 0, 0, 1), c(0, 0, 1, 0))
  expect_warning(model_glm(y ~ ward, visits, subset = ward != "a"), "`ward` has no rows at.*\"a\"")
})

test_that("a row of weight zero affects nothing", {
  visits$count <- rep(0:7, 5)
  visits$w <- rep(c(0, 1, 2, 1), 10)
  visits[visits$w == 0, c("age", "y", "count")] <- list(1e6, 1e9, -0.5)
  for (case in list(
    list(y ~ ward + scale(age), gaussian()), list(count ~ poly(age, 2), negative_binomial())
  )) {
    model <- model_glm(case[[1]], visits, case[[2]], weights = w)
    expect_same_model(model, model_glm(case[[1]], visits[visits$w > 0, ], case[[2]], weights = w))
    expect_identical(unique(c(log_lik.atune_fit(quick(model))[, visits$w == 0])), 0)
  }
})

test_that("categories that differ only in case, spaces or Unicode form are named", {
  pairs <- list(c("Oslo", "oslo"), c("caf\u00e9", "cafe\u0301"), c("St Ives", "St\u00a0Ives"))
  for (pair in pairs) {
    visits$town <- rep(c(pair, "Bath", "York"), 10)
    expect_warning(model_glm(y ~ town, visits), pair[1], class = "atune_data_warning")
  }
})

test_that("a file that was read wrongly says how", {
  lines <- c("dose,y", paste0(1:8, ".5,", c(2, 3, 5, 4, 7, 6, 9, 8)))
  read <- function(lines, ...) model_glm(y ~ dose, read.csv(text = lines, ...))
  expect_error(read(gsub(",", "\t", lines)), "read.delim")
  expect_error(read(chartr(",.", ";,", lines)), "read.csv2")
  expect_error(read(c("Assay of May,", ",", lines)), "`skip`")
  expect_error(read(lines, header = FALSE), "header = TRUE")
  expect_error(read(lines[-1]), "no header")
  expect_error(read(c("DOSE,y", lines[-1])), "It has `DOSE`")
  expect_error(read(c(lines[1], "mg,cm", lines[-1])), "`y`.*\"cm\"")
  expect_warning(read(c(lines, "40,44")), "row of totals")
  expect_warning(read(sub(".5,", "%,", lines, fixed = TRUE)), "`dose` holds numbers as text")
  expect_warning(read(sub(".5,", "/2/2020,", lines, fixed = TRUE)), "`dose` holds dates as text")
})

test_that("a term gives a row the same value in new data, or is named", {
  knots <- 45
  steady <- list(
    y ~ I((age - mean(age)) / sd(age)), y ~ I(age > median(age)), y ~ log(scale(age) + 9),
    scale(y) ~ splines::ns(age / max(age), 2), y ~ cut(age, quantile(age, 0:2 / 2) + c(-1, 0, 1)),
    y ~ pmax(age, knots) + stats::offset(age / mean(age))
  )
  for (formula in steady) {
    fit <- quick(model_glm(formula, visits))
    expect_equal(
      expect_silent(log_lik.atune_fit(fit, visits[5:3, ])), log_lik.atune_fit(fit)[, 5:3]
    )
  }
  knots <- 0
  expect_equal(predict(fit, cbind(visits, knots = 99)), predict(fit))
  for (term in c(
    "rank(age)", "cumsum(age)", "ave(age, ward)", "as.integer(factor(age))", "visits$age"
  )) {
    fit <- quick(model_glm(reformulate(term, "y"), visits))
    expect_warning(
      predict(fit, visits[40:1, ]), term, fixed = TRUE, class = "atune_newdata_warning"
    )
  }
  expect_error(predict(fit, visits[1:3, ]), "does not come from `newdata`")
  age <- 1:3
  expect_error(predict(quick(model_glm(y ~ age, visits)), data.frame(Age = 1:3)), "It has `Age`")
})

test_that("weights and trials come from new data, whose outcome may be unknown", {
  doses <- data.frame(x = 1:6, n = c(10, 12, 14, 10, 12, 14), r = c(0, 3, 5, 6, 10, 14))
  for (model in list(model_glm(r / n ~ x, doses, binomial(), weights = n),
                     model_glm(cbind(r, n - r) ~ x, doses, binomial()),
                     model_glm(r ~ x, doses, weights = n))) {
    fit <- quick(model)
    expect_equal(log_lik.atune_fit(fit, doses[c(6, 1), ]), log_lik.atune_fit(fit)[, c(6, 1)])
    for (new in list(transform(doses, r = NA), doses[c("x", "n")])) {
      expect_identical(
        posterior_predict.atune_fit(fit, new, seed = 1), posterior_predict.atune_fit(fit, seed = 1)
      )
    }
    expect_warning(posterior_predict.atune_fit(fit, doses["x"]), class = "atune_newdata_warning")
    expect_equal(expect_silent(predict(fit, doses["x"])), predict(fit))
  }
})

test_that("other packages' syntax is named and refused, but the user's own function runs", {
  refused <- list(
    "smooth" = y ~ ward + te(age, wait), "smooth" = "y ~ ward:mgcv::s(age)",
    "survival" = y ~ Surv(age, y > 0), "censor" = y | cens(age) ~ ward,
    "cbind" = age | trials(99) ~ y,
    "survival" = y ~ age + strata(ward), "lag" = y ~ lag(age), "multilevel" = y ~ age + Error(ward),
    "several parts" = y ~ age ~ ward
  )
  for (k in seq_along(refused)) {
    expect_error(model_glm(refused[[k]], visits), names(refused)[k], class = "atune_input_error")
  }
  expect_error(model_glm(y ~ age | ward, visits), "`age | ward`", fixed = TRUE)
  expect_warning(model_glm(y ~ age + age^2, visits), "I(age^2)", fixed = TRUE)
  s <- function(x) x / 10
  expect_length(model_glm(y ~ s(age) + I(age > 40 | ward == "a"), visits)$parameters, 4)
})

test_that("a saved model holds what its formula needs, and no more", {
  make <- function(count) {
    ballast <- runif(count)
    degree <- 2
    centred <- function(x) x - degree
    model_glm(mpg ~ poly(centred(wt), degree), mtcars)
  }
  saved <- serialize(make(1e6), NULL)
  expect_lt(length(saved), length(serialize(make(1), NULL)) + 1e4)
  fit <- quick(unserialize(saved))
  expect_equal(predict(fit, mtcars[1:2, ]), predict(fit)[1:2])
})
