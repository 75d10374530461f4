labelled <- withr::with_seed(1, data.frame(k = rep(1:4, 6), x = rnorm(24), y = rnorm(24) + 3 * 1:4))

# Predictions from one made-up draw, in which every parameter differs.
at_one_draw <- function(model, newdata = NULL) {
  draw <- t(sqrt(seq_along(model$parameters)))
  request <- list(newdata = newdata, needs = "mean", new_levels = FALSE)
  prediction(predictor(model, draw, request))$eta
}

expect_same_labels <- function(fitted, new, formulas = c(y ~ (1 | g), y ~ factor(g))) {
  with_labels <- function(labels) replace(labelled, "g", list(labels[labelled$k]))
  for (formula in formulas) {
    model <- suppressWarnings(model_glm(formula, with_labels(fitted)), "atune_data_warning")
    testthat::expect_length(unique(c(at_one_draw(model))), 4)
    again <- testthat::expect_silent(at_one_draw(model, with_labels(new)))
    testthat::expect_equal(again, at_one_draw(model))
  }
}

test_that("a number is one label as a double, an integer, text or a factor", {
  forms <- list(1e5 * 1:4, 100000L * 1:4, paste0(1:4, "00000"), factor(1e5 * 1:4))
  for (fitted in forms) for (new in forms) expect_same_labels(fitted, new)
  expect_same_labels(1e5 * 1:4, 100000L * 1:4, c(y ~ (1 | paste(g, "a")), y ~ (1 | g:k)))
  expect_same_labels(sprintf("%03d", 1:4), 1:4, c(y ~ (1 | g), y ~ g))
  expect_same_labels(seq(0.1, 0.4, by = 0.1), c(0.1, 0.2, 0.3, 0.4))
  expect_same_labels(c("7", "07", "007", "7.0"), factor(c("7", "07", "007", "7.0")))
})

test_that("long codes keep every digit", {
  cards <- 4000123456789000 + 1:4
  expect_same_labels(cards, sprintf("%.0f", cards))
  expect_same_labels(sprintf("%.0f", cards), cards)
  expect_warning(model_glm(y ~ (1 | g), transform(labelled, g = 2^60 * k)), "more digits")
  skip_if_not_installed("bit64")
  wide <- bit64::as.integer64("9007199254740992") + 1:4
  expect_same_labels(wide, wide)
  expect_same_labels(wide, as.character(wide))
  expect_same_labels(as.character(wide), wide)
  expect_same_labels(cards, bit64::as.integer64(cards))
})

test_that("dates, times, encodings and labelled codes name the same groups", {
  days <- as.Date("2024-02-27") + 1:4
  expect_same_labels(days, format(days))
  expect_same_labels(format(days), days)
  times <- as.POSIXct("2024-01-01", "UTC") + 1:4 / 1e6
  expect_same_labels(times, `attr<-`(times, "tzone", "Asia/Tokyo"), c(y ~ (1 | g)))
  towns <- c("Z\u00fcrich", "Gen\u00e8ve", "Bern", "Sion")
  latin <- iconv(towns, "UTF-8", "latin1")
  for (new in list(latin, `Encoding<-`(latin, "unknown"), sub("\u00fc", "u\u0308", towns))) {
    expect_same_labels(towns, new, c(y ~ (1 | g), y ~ g))
    expect_same_labels(new, towns, c(y ~ (1 | g)))
  }
  skip_if_not_installed("haven")
  coded <- haven::labelled(c(10, 20, 30, 40), stats::setNames(c(10, 20, 30, 40), towns))
  expect_same_labels(coded, towns, c(y ~ (1 | g), y ~ haven::as_factor(g)))
  expect_same_labels(towns, coded, c(y ~ (1 | g), y ~ g))
})

test_that("combinations stay apart where their pasted labels do not", {
  for (mark in c(":", "\r", ".")) {
    data <- transform(
      labelled, a = c(paste0("p", mark, "q"), "p", "s", "t")[k],
      b = c("r", paste0("q", mark, "r"), "u", "u")[k]
    )
    model <- model_glm(y ~ (1 | a:b), data)
    expect_length(unique(c(at_one_draw(model, data))), 4)
  }
  expect_warning(model_glm(y ~ interaction(a, b), data), "\"p.q.r\", which merges")
})

test_that("terms with the very same groups are named", {
  data <- transform(labelled, g = letters[k], visit = 1, f = gl(2, 12))
  expect_warning(model_glm(y ~ (1 | k / visit), data), "very same groups")
  expect_warning(model_glm(y ~ (x | k) + (0 + I(2 * x) | g), data), "very same groups")
  expect_warning(model_glm(y ~ (1 | g) + (0 + f | g), data), "Several terms")
  expect_warning(model_glm(y ~ g + (1 | k), data), "a coefficient for each level")
  expect_silent(model_glm(y ~ (1 | k) + (0 + x | g), data))
})
