# Writes the small invented tables in this folder, which tests/test_formats.py reads.
# Run `Rscript make.R` here. It needs R with the foreign package, and
# ReadStat's `readstat` command for the SAS file.
claims <- data.frame(
  weeks = c(12.5, NA, 7, 20.25),
  children = c(0L, 2L, NA, 1L),
  union = c(TRUE, NA, FALSE, TRUE),
  firm = c("Acme, Ltd", NA, "NA", 'The "Umeå" mill'),
  sector = factor(c("mining", "retail", NA, "mining")),
  day = as.Date(c("1984-07-29", NA, "1984-08-01", "1984-11-17"))
)
write.table(claims, "write_table.txt", fileEncoding = "UTF-8")
write.csv(claims, "write_csv.csv", fileEncoding = "UTF-8")

attr(claims$weeks, "label") <- "Weeks paid"
claims$region <- structure(c(1, 2, 2, 1), labels = c(North = 1, South = 2), class = "haven_labelled")
claims$filed <- as.POSIXct("1984-07-29 23:30", tz = "America/Chicago") + 3600 * 0:3
claims$scaled <- scale(1:4, scale = FALSE)
claims$count <- 1:4
claims$spells <- list(1, 1:2, 3, 4)
class(claims) <- c("tbl_df", "tbl", "data.frame")
saveRDS(claims, "claims.rds")
towns <- data.frame(size = c(1, 2), row.names = c("Lund", "Umeå"))
double <- function(x) 2 * x
save(claims, double, towns, file = "workspace.RData", compress = "xz")
saveRDS(1:3, "vector.rds")

foreign::write.dta(data.frame(weeks = c(12.5, NA, 7), firm = c("a", " ", "b")), "claims.dta",
                   convert.factors = "string")
system("readstat -f claims.dta claims.sas7bdat && gzip -nf claims.sas7bdat && rm claims.dta")
