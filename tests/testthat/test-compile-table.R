# These tests read the table of rules, so a new rule fails them until it is tried. The rules that
# compute have their grids in test-compile-edges.R.

points <- list(c(0.31, 0.72, 1.9, 0.55), c(0.83, 0.22, 0.6, 1.35))
rules_in <- function(...) unlist(lapply(rule_groups()[c(...)], names), use.names = FALSE)
bare <- function(names) sub(".*::", "", names)
function_of <- function(code) as.function(c(formals(function(x) NULL), code), globalenv())
is_predicate <- function(name) grepl("^is([.].*|S4)$", name)

test_that("every rule is that of a function in its package", {
  is_installed <- function(package) nzchar(system.file(package = package))
  for (package in Filter(is_installed, names(compile_rules()))) {
    names <- names(compile_rules()[[package]])
    expect_identical(setdiff(names, names(asNamespace(package))), character(), label = package)
  }
  expect_false(anyDuplicated(rules_in(names(rule_groups()))) > 0)
})

test_that("every function with an effect ends the trace, and is named", {
  # A function with `UseMethod()` is a generic, and the trace goes on in its method.
  for (name in setdiff(rules_in("effects"), "UseMethod")) {
    f <- function_of(bquote(.(str2lang(name))(x)))
    expect_match(plain_reason(f), paste0("`", bare(name), "()`"), fixed = TRUE)
  }
})

test_that("every solver solves", {
  skip_if_not_installed("deSolve")
  for (name in grep("^deSolve::", rules_in("Equations and interpolation"), value = TRUE)) {
    f <- function_of(bquote(
      .(str2lang(name))(1, 0:2, function(t, y, k) list(-k * y), x, rtol = 1e-9, atol = 1e-9)[3, 2]
    ))
    expect_equal(call_rust(rust_evaluate, program_for(f, 1), 0.3), c(1, -2) * exp(-0.6),
                 tolerance = 1e-6, label = name)
  }
})

test_that("every test of a type answers as it does for numbers", {
  for (name in Filter(is_predicate, rules_in("Indexing and reshaping"))) {
    f <- function_of(bquote({
      values <- list(x, x[1], matrix(x, 2), x > 0.5, list(x), data.frame(x), 1:2, "text")
      sum(x) * sum(vapply(values, .(as.symbol(name)), NA) * 2^seq_along(values))
    }))
    expect_compiles(f, points, label = name)
  }
})

test_that("the rules that reshape and steer follow R", {
  square <- function(x) matrix(x, 2, dimnames = list(c("a", "bb"), c("ccc", "d")))
  offset <- 3
  expect_rules(c(
    x * lengths(dimnames(square(x))), x * NROW(x) + NCOL(square(x)), x * nchar(rownames(square(x))),
    x * nchar(colnames(square(x))), x * length(attributes(square(x))), `[<-`(x, 2, 5),
    unlist(`$<-`(list(a = x), "b", x[1])), `length<-`(x, 3), `dim<-`(x, c(2, 2)),
    `names<-`(x, month.name[1:4]), `dimnames<-`(square(x), NULL), `rownames<-`(square(x), NULL),
    `colnames<-`(square(x), NULL), `attr<-`(x, "dim", c(1, 4)), unclass(`class<-`(x, "other")),
    .subset(x, 2:3), .subset2(x, 1), unclass(I(x)), model.frame(~ exp(x))[[1]],
    model.frame.default(~ a, list(a = x))$a, `mode<-`(x, "numeric"),
    `storage.mode<-`(x > 0.5, "double"),
    `environment<-`(function() x, environment())(),
    `attributes<-`(x, list(dim = c(4, 1))), `diag<-`(square(x), x[4:3]), rep.int(x, 4:1),
    unsplit(split(unname(x), c(2, 1, 1, 2)), c(1, 2, 1, 2)), row(square(x)) * x, col(square(x)) * x,
    square(x)[lower.tri(square(x))], square(x)[upper.tri(square(x))], as.array(unname(x)),
    simplify2array(list(x, x^2)), x * length(oldClass(x)), invisible(x), setNames(x, NULL),
    transform(data.frame(a = unname(x)), b = a^2)$b, within(list(a = x), b <- exp(a))$b,
    embed(unname(x), 2), relist(unname(x), list(a = 1, b = 1:3))$b, x * nchar(mode(x)),
    x * nchar(typeof(x)), x * isa(x, "numeric"), (function(...) ...elt(2) * ...length())(1, x),
    (function(a, b) a * nargs())(x, 2), (function(...) ..1 * nchar(...names()))(abc = x),
    get("x"), get0("offset") * x, exists("x") * x, Negate(is.null)(x) * x, match.fun("exp")(x),
    drop(t(x)), `[[<-`(x, 2, x[1]^2), x * dim(square(x)) + ncol(t(x)), x * nchar(names(x)),
    rep_len(x, 7), x * seq_along(x), identity(x), force(x), x * nchar(class(x)),
    x * is(x, "numeric"), eval(quote(x^2)), suppressMessages(exp(x)), (function() {
      on.exit(x <- 0)
      x^2
    })(), {
      for (i in 1:4) if (i == 2) next else if (i == 4) break else x[i] <- x[i]^i
      x
    }
  ))
})

# The functions that a test's code calls within what it hands to the compiler. That is the argument
# of `expect_rules()`, or a function of `x` or `p` that is not expected to fall back.
traced_calls <- function(code, is_traced = FALSE) {
  if (!is.call(code) || identical(code[[1]], quote(expect_falls_back))) {
    return(NULL)
  }
  head <- deparse1(code[[1]])
  is_density <- head == "function" && isTRUE(names(code[[2]])[1] %in% c("x", "p"))
  is_traced <- is_traced || is_density || head %in% c("expect_rules", "expect_sums")
  c(if (is_traced) head, unlist(lapply(as.list(code), traced_calls, is_traced)))
}

test_that("no rule that reshapes or steers is left untried", {
  files <- list.files(test_path(), "^(test-compile|helper-(control|edge))", full.names = TRUE)
  called <- unlist(lapply(files, function(file) lapply(parse(file), traced_calls)))
  names <- rules_in(
    "Equations and interpolation", "Indexing and reshaping", "Control and loops",
    "Environments and packages"
  )
  # The tests above have the solvers and predicates, and test-blocks.R has atune's own.
  names <- names[!grepl("^(deSolve|atune)::", names) & !is_predicate(names)]
  called <- c(called, unlist(lapply(research_templates(), all.names)))
  # The links reach `.Call()`.
  expect_identical(setdiff(bare(names), bare(called)), ".Call")
})
