line <- c(
  "# Gr\u00f6\u00dfe", "model {", "  for (i in 1:3) { y[i] ~ dnorm(m, 4) /* a", "  b */ }",
  "  m ~ dnorm(0, 0.01) T(0,)", "}"
)

test_that("a model reads the same in every form", {
  data <- list(y = c(1, 2, 4))
  expected <- sum(dnorm(data$y, 2, 0.5, log = TRUE), dnorm(2, 0, 10, log = TRUE), log(2))
  in_file <- function(end = "\n", encoding = "UTF-8", mark = NULL) {
    file <- withr::local_tempfile(.local_envir = teardown_env())
    writeBin(
      c(as.raw(mark), iconv(paste(line, collapse = end), "UTF-8", encoding, toRaw = TRUE)[[1]]),
      file
    )
    file
  }
  forms <- list(
    line, paste(line, collapse = "\n"), iconv(line, "UTF-8", "latin1"), in_file(), in_file("\r\n"),
    in_file("\r"), in_file(mark = c(0xEF, 0xBB, 0xBF)), in_file(encoding = "latin1"),
    in_file("\r\n", "UTF-16LE", c(0xFF, 0xFE)), withr::local_connection(textConnection(line)),
    "var m; model{for(i in 1:3){y[i]~dnorm(m,4);}m~dnorm(0,.01)I(0,)}",
    function() {
      for (i in 1:3L) y[i] ~ dnorm(m, 4)
      m ~ dnorm(0, 0.01) %_% T(0, ) # nolint
    },
    quote({
      for (i in 1:3) y[i] ~ dnorm(var = 0.25, m)
      m ~ T(dnorm(0, sd = 10), 0, Inf.) # nolint
      Inf. <- 1 / 0 # nolint
    })
  )
  for (form in forms) expect_equal(c(log_density(model_jags(form, data), c(m = 2))), expected)
  y <- data$y
  for (given in list(
    data.frame(y, other = "a"), list2env(data), "y", list("y"), list(y = cbind(y))
  )) {
    expect_equal(c(log_density(expect_silent(model_jags(line, given)), c(m = 2))), expected)
  }
})

test_that("named arguments give NIMBLE's forms", {
  same <- list(
    c("dgamma(2, scale = 4)", "dgamma(2, 0.25)"), c("dgamma(mean = 8, sd = 4)", "dgamma(4, 0.5)"),
    c("dbeta(mean = 0.5, sd = 0.25)", "dbeta(1.5, 1.5)"), c("dexp(scale = 4)", "dexp(0.25)"),
    c("dlnorm(1, sdlog = 2)", "dlnorm(1, 0.25)"), c("dlnorm(1, varlog = 2)", "dlnorm(1, 0.5)"),
    c("dt(1, df = 3, sigma = 2)", "dt(1, 0.25, 3)"), c("dt(1, sigma2 = 2, 3)", "dt(1, 0.5, 3)"),
    c("dlogis(1, scale = 2)", "dlogis(1, 0.5)"), c("ddexp(1, scale = 2)", "ddexp(1, 0.5)"),
    c("ddexp(1, var = 8)", "ddexp(1, 0.5)"), c("dweib(2, scale = 2)", "dweib(2, 0.25)"),
    c("dweib(2, rate = 2)", "dweib(2, 4)"), c("dbin(size = 3, prob = 0.2)", "dbin(0.2, 3)", 1),
    c("dnormmix(v, sd = v, v)", "dnormmix(v, 1 / v^2, v)"), c("dconstraint(2 > 1)", "dbern(1)", 1),
    c("dmnorm(2 * v, cov = A)", "dmnorm(2 * v, inverse(A))", "v"),
    c("dmvt(2 * v, scale = A, 4)", "dmt(2 * v, inverse(A), 4)", "v"),
    c("dwish(S = A, 4)", "dwish(inverse(A), 4)", "A")
  )
  for (pair in same) {
    text <- paste0(
      "data { y <- ", c(pair, 0.4)[3], "; u <- v[1] + A[1, 1] } model { y ~ ", pair[1:2], " }"
    )
    deviance <- function(text) {
      reported_at(model_jags(text, list(v = 1:2, A = diag(2) + 1), "deviance"))
    }
    expect_equal(deviance(text[1]), deviance(text[2]), label = pair[1])
  }
})

test_that("loops, indices and sizes follow JAGS", {
  expect_identical(
    computed("for (i in 3:1) { x[i] <- 9 }; for (i in c(1, 3)) { x[i] <- i }"), c(1, 3)
  )
  expect_identical(computed("x <- 1:n-1", n = 3), c(0, 1, 2))
  expect_identical(computed("for (t in 1:2) { x[t] = x[t + 1] * 2 }; x[3] <- T", T = 1), c(4, 2, 1))
  expect_identical(computed("x <- A[f, 2]", A = matrix(1:6, 3), f = factor(c("b", "a"))), c(5, 4))
  expect_identical(
    computed("x <- c(dim(A), length(A[, 1]))", A = data.frame(a = c(1, NA, 3), b = TRUE)),
    c(3, 2, 3)
  )
  expect_identical(computed("x <- v %*% t(v)", v = 1:2), c(1, 2, 2, 4))
  expect_equal(computed("x <- mexp(Q)", Q = diag(1:2)), c(exp(1), 0, 0, exp(2)))
  declared <- model_jags(
    "var x[2, n]; model { for (i in 1:2) { x[i, ] <- v * i } }", list(n = 2, v = 3:4), "x"
  )
  expect_identical(c(reported_at(declared)), c(3, 6, 4, 8))
  # So long a chain would overflow a stack.
  expect_identical(
    computed("for (t in 1:50000) { s[t] <- s[t + 1] + 1 }; s[50001] <- 0; x <- s[1]"), 50000
  )
})

test_that("a data block runs once, and may draw", {
  text <- "data { for (i in 1:n) { y[i] ~ dnorm(5, 100) }; k <- n } model { m ~ dnorm(0, 0.01)
           for (i in 1:k) { y[i] ~ dnorm(m, 100) } }"
  model <- withr::with_seed(1, model_jags(text, list(n = 50)))
  expect_identical(withr::with_seed(1, model_jags(text, list(n = 50))), model)
  expect_gt(ks.test(model$data$y, "pnorm", 5, 0.1)$p.value, 1e-3)
  expect_mean(atune(model, seed = 1), identity, mean(model$data$y))
  logs <- "data { for (i in 1:n) { q[i] <- log(y[i]) } } model { m ~ dnorm(0, 1) }"
  expect_error(model_jags(logs, list(y = c(1, -1), n = 2)), "`q[2]`", fixed = TRUE)
  expect_named(model_jags(logs, list(y = 1, n = 0))$data, c("n", "y"))
})

test_that("by default the unknown nodes without unknown parents are monitored", {
  text <- "b ~ dnorm(a, 1); a ~ dnorm(y[1], 1); Z ~ dbern(0.5)
           for (i in 1:2) { y[i] ~ dnorm(0, 1) }"
  expect_identical(colnames(reported_at(jags(text, y = c(1, NA)))), c("Z", "a", "y[2]"))
  expect_warning(model <- jags(text, y = 1:2, monitor = c("b", "c", "y[")), "`c`, `y\\[`",
                 class = "atune_monitor_warning")
  expect_identical(colnames(reported_at(model)), "b")
  expect_error(jags(text, y = 1:2, monitor = "y[3]"), "`monitor`.*size is 2")
  expect_error(jags(text, y = 1:2, monitor = "c"), "no node `c`")
  expect_warning(jags(text, y = 1:2, extra = "a"), "`extra`", class = "atune_data_warning")
  expect_warning(jags("y ~ dnorm(0, 1)", y = NULL), "NULL", class = "atune_data_warning")
})

test_that("an error gives the line, the node and the cause", {
  refused <- function(text, ..., data = list()) {
    error <- expect_error(
      model_jags(c("model {", "m ~ dnorm(0, 1)", text, "}"), data), class = "atune_jags_error"
    )
    expect_identical(error$line, 3)
    for (part in c(...)) expect_match(conditionMessage(error), part, fixed = TRUE)
  }
  each <- function(relation) paste("for (i in 1:3) {", relation, "}")
  refused(
    each("y[i] ~ dnorm(x[i], 1)"), "at `y[2]`", "`x[2]` is used", data = list(x = c(1, NA, 2))
  )
  refused(each("y[i] ~ dnorm(x[i], 1)"), "at `y[3]`", "from 1 to 2", data = list(x = 1:2))
  refused(each("y[i] ~ dnorm(x[i], 1)"), "at `y[1]`", "`x` is neither")
  refused(each("y[i] ~ dnorm(x, 1)"), "Argument 1", data = list(x = 1:2))
  refused(each("y[i] ~ dnorm(x[i], 1)"), "count of indices", data = list(x = diag(3)))
  refused(each("y[i] ~ dpois(exp(m))"), "at `y[2]`", "whole number", data = list(y = c(1, 1.5, 2)))
  refused(each("y[i] ~ dbin(ilogit(m), 2)"), "at `y[3]`", "at most 2", data = list(y = 1:3))
  refused(each("y[i] ~ dnorm(m, 2 - i^2)"), "at `y[2]`", "invalid", data = list(y = 1:3))
  refused(each("y[i] ~ dpois(0 * m)"), "at `y[2]`", "zero", data = list(y = 0:2))
  refused(each("y[i] <- m"), "also in the data", data = list(y = 1:3))
  refused(each("x <- i"), "more than once")
  refused(each("x[i] <- x[4 - i]"), "depends on itself")
  refused(each("x[i / 2] <- 1"), "not a whole number")
  refused("m <- 2", "also defined on line 2", "`data` block")
  refused("for (i in 1:m) { x[i] <- 1 }", "`m` is not in the data")
  refused("x[1:2] ~ dnorm(0, 1)", "size 2")
  refused("y ~ dmnorm(c(m, m), P)", "Only some", data = list(y = c(1, NA), P = diag(2)))
  refused("y ~ dmnorm(c(m, m), P)", "invalid", data = list(y = 1:2, P = cbind(2:1, c(0, 2))))
  refused("x <- dnorm(0, 1)", "follows `~`")
  refused("y ~ dbin(3, ilogit(m))", "`dbin(p, n)`", data = list(y = 1))
  refused("y ~ dbern(ilogit(m))", "factor's codes", data = list(y = factor("b", c("a", "b"))))
  refused("t ~ dexp(exp(m)); y ~ dinterval(t, 3)", "must be NA", data = list(t = 3, y = 1))
  refused("x ~ dnorm(0)", "`dnorm(mean, tau)` or")
  refused("x ~ dnorm(0, scale = 1)", "`dnorm(mean, sd)`")
  refused("x ~ dnorm(0, 1) T(2, 1); y ~ dnorm(x, 1)", "above 2 and below 1", data = list(y = 1))
  refused("x <- (m + 1; z <- 1", "`;` where `)`")
  refused("x <- 1 \u2013 m", "not ASCII")
  refused("x <- exp(m)[1]", "Only a variable")
  others <- c(
    "x ~ dflat()" = "dflat", "x ~ dnorm(0, 1) C(0,)" = "C(,)", "x ~ dnorm(m, 1) I(0,)" = "I(,)",
    "x <- cut(m)" = "cut()", "x <- ranked(m, 1)" = "ranked()",
    "x[1:2] ~ car.normal(m)" = "car.normal",
    "x ~ dloglik(m)" = "dloglik", "if (m) x <- 1" = "`if`", "x <- !m" = "`!`",
    "x <- m %% 2" = "`%%`",
    "x <- m & 1" = "`&`", "x <- 1 < m < 2" = "chained", "sqrt(x) <- m" = "sqrt()",
    "x ~ dfoo(1)" = "dfoo"
  )
  for (text in names(others)) refused(text, others[[text]])
})

test_that("text is never run, and arguments are checked", {
  file <- withr::local_tempfile()
  expect_error(model_jags(bquote(x <- file.create(.(file)))), class = "atune_jags_error")
  expect_error(model_jags("x <- quit(1)"), "no function `quit()`", fixed = TRUE)
  expect_false(file.exists(file))
  for (model in list(file, tempdir(), NULL, 1, NA_character_, list(), sum, "", "model {}")) {
    expect_error(model_jags(model), "`model`", class = "atune_input_error")
  }
  for (data in list(
    1:3, list(1), list(y = "a"), list(y = list(1)), list(y = 1, y = 2), "no.such.data", sum
  )) {
    expect_error(model_jags(line, data), "`data`", class = "atune_input_error")
  }
  expect_error(model_jags(line, monitor = 1), "`monitor`")
  expect_error(model_jags(line, max_count = 0), "`max_count`")
})

test_that("what is past a limit is refused", {
  past <- list(
    c(paste0("x <- ", strrep("(", 1e5), "1"), "100 deep"),
    c(paste0("x <- ", strrep("-", 1e5), "1"), "100 deep"),
    c(paste0("x <- ", strrep("2^", 1e5), "1"), "100 deep"),
    c(strrep("for (i in 1:2) {", 1e4), "20 deep"),
    c("for (i in 1:1e12) { x[i] <- 1 }", "steps"), c("x[1e5, 1e5, 1e5, 1e5] <- 1", "operations"),
    c("x[1e300] <- 1", "Index 1"), c("x <- rep(1, 1e15)", "operations"),
    c("x <- 1:1e10", "operations"),
    c("v <- 1:1e5; x <- v %*% t(v)", "operations"), c("x ~ dhyper(1e9, 1e9, 1e9, 1)", "operations"),
    c(paste0("x <- 1\n", strrep("#", 6e6)), "bytes")
  )
  for (case in past) expect_error(model_jags(case[1]), case[2], class = "atune_input_error")
  expect_identical(computed(paste0("x <- 0", strrep(" + 1", 1e5))), 1e5)
})

test_that("no change to a model's text crashes the reader", {
  withr::local_seed(1)
  sizes <- list(
    list("multistate capture", 4, 3), list("network meta-analysis", 3, 3), list("change point", 4),
    list("finite mixture", 4), list("censored survival", 4), list("N-mixture", 2, 2)
  )
  cases <- lapply(sizes, do.call, what = source_benchmark("jags-models.R")$make_jags_case)
  spare <- c(
    names(jags_distributions), "dsum", "dpick", "dround", "rep", "t", "sort", "inverse", "dim",
    "T(0,)",
    "%*%", "^", "0", "-1", "1e308", "0.5", "1:2", "[,]", "data", "var", "pnorm", "\x01", "/*"
  )
  rounds <- as.numeric(Sys.getenv("ATUNE_FUZZ_ROUNDS", 1500))
  read <- 0
  for (round in seq_len(rounds)) {
    case <- sample(cases, 1)[[1]]
    tokens <- regmatches(case$text, gregexpr("[[:alnum:].]+|<-|\\S", case$text))[[1]]
    for (place in sample(length(tokens), sample(2, 1))) {
      # A word in place of a word gets furthest.
      words <- grep("^[[:alnum:]]", c(tokens, spare), value = TRUE)
      tokens[place] <- sample(if (tokens[place] %in% words) words else c("", tokens, spare), 1)
    }
    text <- paste(tokens, collapse = " ")
    outcome <- tryCatch(
      suppressWarnings({
        model <- model_jags(text, case$data, c(case$leading, "deviance"))
        reported_values(model, candidate_starts(core_spec(model), 1, 1, 2))
      }),
      error = identity
    )
    read <- read + is.matrix(outcome)
    if (!is.matrix(outcome) && !inherits(outcome, "atune_input_error")) {
      fail(paste(conditionMessage(outcome), text))
    }
  }
  expect_gt(read, rounds / 50)
})
