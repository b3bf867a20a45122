# Writes r_answers.json: R's fits to the shipped Northridge observations, which the tests compare
# with ours. From the repository's root:  Rscript tests/ordinal/r_answers.R
suppressMessages({library(ordinal); library(gam); library(jsonlite)})

d <- read.csv("data/northridge_1994.csv")
stopifnot(all(d$low == d$high))
d$degree <- ordered(d$low)
d$log_offset <- log(sqrt((d$lon + 118.5357)^2 + (d$lat - 34.213)^2 + 0.01))
d$weight <- 0.5 + (seq_len(nrow(d)) - 1) %% 4 / 2

clm_answer <- function(link, w) {
  fit <- clm(degree ~ log_offset + kind, data = cbind(d, w), weights = w, link = link,
             control = list(gradTol = 1e-10))
  stopifnot(fit$convergence$code == 0)
  list(loglik = fit$logLik, estimate = unname(coef(fit)), covariance = unname(vcov(fit)))
}
links <- setNames(nm = c("cloglog", "loglog", "logit", "probit"))

# The paper's fit: one binomial trial for each level that a site reached.
class <- as.integer(d$degree)
site <- rep(seq_len(nrow(d)), pmin(class, nlevels(d$degree) - 1))
level <- ave(site, site, FUN = seq_along)
trials <- data.frame(z = as.integer(level == class[site]), level = factor(level),
                     x = d$lon[site] * cos(34.2 * pi / 180), y = d$lat[site])

# gam warns here that loess's workspace is too small, as it often does with two predictors.
gam_answer <- function(span) {
  formula <- eval(bquote(z ~ -1 + level + lo(x, y, span = .(span))))
  fit <- gam(formula, binomial("cloglog"), data = trials, control = gam.control(maxit = 100))
  g <- fit$additive.predictors[level == 1]
  alpha <- unname(coef(fit)[seq_len(nlevels(trials$level))])
  list(span = span, deviance = fit$deviance, df = unname(fit$nl.df) + 2,
       alpha = alpha - alpha[1] + mean(g), surface = round(unname(g - mean(g)), 4))
}

answers <- list(
  versions = list(R = as.character(getRversion()), gam = as.character(packageVersion("gam")),
                  ordinal = as.character(packageVersion("ordinal"))),
  clm = lapply(links, clm_answer, w = rep(1, nrow(d))),
  clm_weighted = lapply(links, clm_answer, w = d$weight),
  gam = lapply(c(0.3, 0.15), gam_answer)
)
write_json(answers, "tests/ordinal/r_answers.json", digits = 12, auto_unbox = TRUE)
