# Operators and mathematical functions.

# These classes change nothing of arithmetic but the result's attributes.
plain_operand <- function(x, name) {
  if (!is.object(x)) {
    return(x)
  }
  if (isS4(x) && methods::is(x, "Matrix")) {
    return(as.matrix(x))
  }
  if (is.data.frame(x) && all(vapply(x, is_number, NA))) {
    return(as.matrix(x))
  }
  if (!all(class(x) %in% c("ts", "mts", "matrix", "array", "table", "xtabs", "AsIs"))) {
    give_up("`", name, "` has an operand of class ", class(x)[1])
  }
  x
}

has_traced_part <- function(x) is.complex(x) || (is.object(x) && is.list(x) && is_traced(x))

# `FALSE & x` and `TRUE | x` need only the shape of `x`.
unless_needless <- function(x, other, op) {
  decides <- switch(op, `&` = FALSE, `|` = TRUE)
  is_needless <- is.complex(x) && !is.null(decides) && is.logical(other) && all(other %in% decides)
  if (is_needless) Re(x) else x
}

# R itself gives the result its shape, or refuses the operands.
operator <- function(op, swap = FALSE, finish = identity) {
  list(lift = function(f, name) {
    force(f)
    is_logic <- op %in% c("<", "<=", "==", "&", "|")
    function(e1, e2) {
      if (missing(e2)) {
        return(
          if (!has_traced_part(e1)) f(e1) else if (name == "-") record_like("negate", e1) else e1
        )
      }
      if (is_logic) {
        # A truth that is known must be R's own, so that it can be an index.
        e1 <- unless_needless(untraced(e1), e2, op)
        e2 <- unless_needless(untraced(e2), e1, op)
      }
      if (!has_traced_part(e1) && !has_traced_part(e2)) {
        if (is.character(e1) || is.character(e2)) keep_unread(list(e1, e2))
        return(f(e1, e2))
      }
      if (is.object(e1) || is.object(e2)) {
        e1 <- plain_operand(e1, name)
        e2 <- plain_operand(e2, name)
        if (!is.null(stats::tsp(e1)) && !is.null(stats::tsp(e2)) &&
              !identical(stats::tsp(e1), stats::tsp(e2))) {
          give_up("`", name, "` aligns time series")
        }
      }
      values <- finish(if (swap) record(op, e2, e1) else record(op, e1, e2))
      attributes(values) <- attributes(e1 + e2)
      values
    }
  })
}

# Most of a loop's time to trace is arithmetic on plain vectors, so that has a short way. It
# calls the core directly, since each closure on the way costs as much as the core's work.
arithmetic_operator <- function(op) {
  list(lift = function(f, name) {
    force(f)
    in_general <- operator(op)$lift(f, name)
    function(e1, e2) {
      if (missing(e2)) {
        in_general(e1)
      } else if (is.object(e1) || is.object(e2)) {
        in_general(e1, e2)
      } else if (is.complex(e1) || is.complex(e2)) {
        values <- recorded(.Call(wrap__rust_record, tape$pointer, op, e1, e2, NULL))
        attributes(values) <- attributes(e1 + e2)
        values
      } else if (is.numeric(e1) && is.numeric(e2)) {
        f(e1, e2)
      } else {
        in_general(e1, e2)
      }
    }
  })
}

record_like <- function(op, x) {
  if (is.object(x)) x <- plain_operand(x, op)
  with_shape(record(op, x), x)
}

function_of_one <- function(op) {
  list(is_one_step = TRUE, lift = function(f, name) {
    force(f)
    function(x) {
      if (is.object(x) || !is.complex(x)) {
        return(if (has_traced_part(x)) record_like(op, x) else f(x))
      }
      # The short way, as for arithmetic.
      values <- recorded(.Call(wrap__rust_record, tape$pointer, op, x, NULL, NULL))
      attributes(values) <- attributes(x)
      values
    }
  })
}

traced_ifelse <- function(test, yes, no) {
  test <- untraced(test)
  if (!is.complex(test)) {
    return(ifelse(test, yes, no))
  }
  fitted <- function(x) rep_len(plain_operand(x, "ifelse"), length(test))
  with_shape(record("select", test, fitted(yes), fitted(no)), test)
}

parallel_extreme <- function(op) {
  recorded_by(function(..., na.rm = FALSE) { # nolint: object_name_linter.
    values <- lapply(list(...), plain_operand, op)
    pair <- function(a, b) {
      both <- record(op, a, b)
      if (na.rm) {
        record("select", record("is.na", a), b, record("select", record("is.na", b), a, both))
      } else {
        both
      }
    }
    result <- Reduce(pair, values)
    if (length(result) == length(values[[1]])) with_shape(result, values[[1]]) else result
  })
}

traced_in <- function(x, table) {
  table <- untraced(table)
  if (!is.complex(x) || !is.numeric(table) || length(table) > 100 || anyNA(table)) {
    give_up_on("%in%")
  }
  matches <- function(value) surely(record("==", as.vector(x), value))
  Reduce(either, lapply(table, matches), FALSE) |> rep_len(length(x))
}

traced_identical <- function(x, y, ...) {
  x <- untraced(x)
  y <- untraced(y)
  if (...length() || is.recursive(x) || is.recursive(y)) give_up_on("identical")
  type <- function(v) if (!is.complex(v)) typeof(v) else if (is_truth(v)) "logical" else "double"
  # A traced whole number may be an integer in R.
  if ("integer" %in% c(type(x), type(y))) give_up_on("identical")
  if (type(x) != type(y) || length(x) != length(y) || !identical(attributes(x), attributes(y))) {
    return(FALSE)
  }
  lift(are_same_numbers)(x, y)
}

are_same_numbers <- function(x, y) {
  all(ifelse(is.na(x), is.na(y) & is.nan(x) == is.nan(y), !is.na(y) & x == y))
}

# `part` takes a traced number, which is real. The user's own complex numbers are left to R.
real_part <- function(part) {
  list(lift = function(f, name) function(z) if (has_marks(z)) part(z) else f(z))
}

arithmetic_rules <- function() {
  c(
    lapply(stats::setNames(nm = c("+", "-", "*", "/", "^", "%%", "%/%")), arithmetic_operator),
    lapply(stats::setNames(nm = c("<", "<=", "==", "&", "|")), operator),
    list(
      `>` = operator("<", swap = TRUE), `>=` = operator("<=", swap = TRUE),
      `!=` = operator("==", finish = function(x) record("!", x)), `!` = function_of_one("!"),
      xor = defined_as(function(x, y) (x | y) & !(x & y)),
      isTRUE = defined_as(function(x) is.logical(x) && length(x) == 1 && !is.na(x) && x),
      isFALSE = defined_as(function(x) is.logical(x) && length(x) == 1 && !is.na(x) && !x),
      is.na = function_of_one("is.na"), is.nan = function_of_one("is.nan"),
      anyNA = defined_as(function(x, ...) any(is.na(unlist(x)))),
      is.finite = defined_as(function(x) !is.na(x) & abs(x) < Inf),
      is.infinite = defined_as(function(x) !is.na(x) & abs(x) == Inf),
      as.integer = defined_as(function(x, ...) as.vector(ifelse(abs(x) < 2^31, trunc(x), NA))),
      as.logical = defined_as(function(x, ...) as.vector(x != 0)),
      `%in%` = recorded_by(traced_in),
      identical = recorded_by(traced_identical),
      Re = real_part(identity), Im = real_part(function(x) with_shape(numeric(length(x)), x)),
      ifelse = always(traced_ifelse), pmax = parallel_extreme("max"),
      pmin = parallel_extreme("min"),
      pmax.int = parallel_extreme("max"), pmin.int = parallel_extreme("min")
    )
  )
}

# The operations of dist-operations.R, which R has no function for.
own_operations <- function() {
  names <- c(
    "softplus", "log1p_square", "log1mexp", "logistic", "phi", "log_phi", "probit", "probit_of_log",
    "xlogy", "log_rising", "gamma_below", "gamma_above", "beta_below", "beta_above",
    "beta_below_logit", "gamma_quantile_below", "gamma_quantile_above", "beta_quantile_logit",
    "noncentral_gamma", "noncentral_gamma_below", "noncentral_gamma_above", "noncentral_student",
    "noncentral_student_below", "outside", "not_finite", bessel_operations
  )
  in_package(
    "atune",
    lapply(stats::setNames(nm = names), function(op) recorded_by(function(...) record(op, ...)))
  )
}

# The result has the attributes of the longer argument, or of the first.
record_pair <- function(op, x, y) {
  x <- plain_operand(x, op)
  y <- plain_operand(y, op)
  values <- record(op, x, y)
  if (length(values)) with_shape(values, if (length(x) >= length(y)) x else y) else numeric()
}

# Each element is `op` of the one before and its own.
running <- function(op) {
  recorded_by(function(x) {
    result <- stats::setNames(as.vector(x), names(x))
    for (i in seq_along(x)[-1]) result[i] <- record(op, result[i - 1], result[i])
    result
  })
}

math_rules <- function() {
  same <- c(
    "exp", "expm1", "log1p", "sqrt", "abs", "sign", "floor", "sin", "cos", "tan", "asin", "acos",
    "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "gamma", "lgamma", "digamma",
    "trigamma", "sinpi", "cospi"
  )
  logarithm <- list(is_one_step = TRUE, lift = function(f, name) {
    natural <- function_of_one("log")$lift(log, name)
    function(x, base) {
      if (missing(base)) {
        natural(x)
      } else {
        if (is_traced(list(x, base))) lift(`/`)(natural(x), natural(base)) else log(x, base)
      }
    }
  })
  c(
    lapply(stats::setNames(nm = same), function_of_one), own_operations(), bessel_rules(),
    list(
      log = logarithm, logb = logarithm,
      log2 = defined_as(function(x) log(x) / log(2)),
      log10 = defined_as(function(x) log(x) / log(10)),
      ceiling = defined_as(function(x) -floor(-x)),
      trunc = defined_as(function(x, ...) sign(x) * floor(abs(x))),
      round = recorded_by(function(x, digits = 0, ...) record_pair("round", x, digits)),
      signif = recorded_by(function(x, digits = 6) record_pair("signif", x, digits)),
      tanpi = defined_as(function(x) ifelse(cospi(x) == 0, NaN, sinpi(x) / cospi(x))),
      atan2 = recorded_by(function(y, x) record_pair("atan2", y, x)),
      beta = defined_as(function(a, b) exp(lbeta(a, b))),
      lbeta = recorded_by(function(a, b) record_pair("lbeta", a, b)),
      factorial = defined_as(function(x) gamma(x + 1)),
      lfactorial = defined_as(function(x) lgamma(x + 1)),
      lchoose = recorded_by(function(n, k) record_pair("lchoose", n, k)),
      choose = recorded_by(function(n, k) record_pair("choose", n, k)),
      cumsum = running("+"), cumprod = running("*"), cummax = running("max"),
      cummin = running("min")
    )
  )
}
