-- The macros that every query has.

CREATE MACRO crps(forecast, observed) AS
  mean(abs(forecast - observed)) - dispersion(CASE WHEN observed IS NOT NULL THEN forecast END);

-- The indices of the Expert Team on Climate Change Detection and Indices, from daily data.

-- A statistic of each period that lacks at most so many `missing` days of `x`.
CREATE MACRO etccdi_periods(t, x, statistic, period, missing, start => NULL) AS TABLE
  SELECT CASE WHEN convert(cell_width(time), 'day') - present BETWEEN 0 AND missing THEN result END AS result
  FROM (SELECT statistic AS result, count(x) AS present FROM t WHERE daily(time) = 1
        GROUP BY date_trunc(period, time, start => start), dimensions_except(time));

CREATE MACRO etccdi_described(x, units, standard_name, long_name) AS
  with_attribute(with_attribute(with_units(x, units), 'standard_name', standard_name), 'long_name', long_name);

-- A threshold is taken to the data's units, so that it is compared at their precision.
CREATE MACRO etccdi_celsius(threshold, x) AS convert(with_units(threshold, 'degC'), x);

CREATE MACRO etccdi_reaches(pr, threshold) AS pr >= convert(with_units(threshold, 'mm/day'), pr);

-- The total, in mm, of the days on which a condition holds.
CREATE MACRO etccdi_total(pr, condition) AS sum(convert(pr, 'mm/day') * condition);

-- Each day's precipitation, beside a quantile of the wet days of the base period.
CREATE MACRO etccdi_wet_quantile(t, pr, q, base) AS TABLE
  SELECT pr AS amount, etccdi_threshold FROM t NATURAL JOIN (
    SELECT quantile(pr, q, 'median_unbiased') FILTER (WHERE etccdi_reaches(pr, 1)) AS etccdi_threshold FROM t
    WHERE daily(time, base) = 1 GROUP BY dimensions_except(time));

CREATE MACRO etccdi_five_days(pr) AS
  CASE WHEN count(pr) OVER (ORDER BY time ROWS 4 PRECEDING) = 5
       THEN sum(convert(pr, 'mm/day')) OVER (ORDER BY time ROWS 4 PRECEDING) END;

-- The days from the first six warm ones, if those start before the year's second half, to the first six cold ones in it.
CREATE MACRO etccdi_season_between(opening, closing, is_late) AS
  CASE WHEN opening < min(time) FILTER (WHERE is_late)
       THEN coalesce(convert(closing - opening, 'day'), convert(max(time) - opening, 'day') + 1) ELSE 0 END;

CREATE MACRO etccdi_season(is_warm, is_late) AS
  etccdi_season_between(first_run(is_warm, 6 ORDER BY time), first_run(NOT is_warm AND is_late, 6 ORDER BY time), is_late);

CREATE MACRO etccdi_fd(t, tasmin => tasmin, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_below_threshold', 'Frost days') AS fd
  FROM etccdi_periods(t, tasmin, count_if(tasmin < etccdi_celsius(0, tasmin)), period, missing);

CREATE MACRO etccdi_su(t, tasmax => tasmax, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_above_threshold', 'Summer days') AS su
  FROM etccdi_periods(t, tasmax, count_if(tasmax > etccdi_celsius(25, tasmax)), period, missing);

CREATE MACRO etccdi_id(t, tasmax => tasmax, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_below_threshold', 'Icing days') AS id
  FROM etccdi_periods(t, tasmax, count_if(tasmax < etccdi_celsius(0, tasmax)), period, missing);

CREATE MACRO etccdi_tr(t, tasmin => tasmin, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'number_of_days_with_air_temperature_above_threshold', 'Tropical nights') AS tr
  FROM etccdi_periods(t, tasmin, count_if(tasmin > etccdi_celsius(20, tasmin)), period, missing);

CREATE MACRO etccdi_gsl(t, tas => tas, start => 1, missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', '', 'Growing season length') AS gsl
  FROM etccdi_periods(t, tas, etccdi_season(tas > etccdi_celsius(5, tas), (month(time) + 12 - start) % 12 >= 6), 'year', missing, start);

CREATE MACRO etccdi_txx(t, tasmax => tasmax, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'degC', 'air_temperature', 'Highest daily maximum temperature') AS txx
  FROM etccdi_periods(t, tasmax, convert(max(tasmax), 'degC'), period, missing);

CREATE MACRO etccdi_tnx(t, tasmin => tasmin, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'degC', 'air_temperature', 'Highest daily minimum temperature') AS tnx
  FROM etccdi_periods(t, tasmin, convert(max(tasmin), 'degC'), period, missing);

CREATE MACRO etccdi_txn(t, tasmax => tasmax, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'degC', 'air_temperature', 'Lowest daily maximum temperature') AS txn
  FROM etccdi_periods(t, tasmax, convert(min(tasmax), 'degC'), period, missing);

CREATE MACRO etccdi_tnn(t, tasmin => tasmin, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'degC', 'air_temperature', 'Lowest daily minimum temperature') AS tnn
  FROM etccdi_periods(t, tasmin, convert(min(tasmin), 'degC'), period, missing);

CREATE MACRO etccdi_tn10p(t, tasmin => tasmin, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_below_threshold', 'Cold nights') AS tn10p
  FROM etccdi_periods(t, tasmin, sum(falls_below(tasmin, 0.1, base => base)), period, missing);

CREATE MACRO etccdi_tx10p(t, tasmax => tasmax, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_below_threshold', 'Cold days') AS tx10p
  FROM etccdi_periods(t, tasmax, sum(falls_below(tasmax, 0.1, base => base)), period, missing);

CREATE MACRO etccdi_tn90p(t, tasmin => tasmin, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_above_threshold', 'Warm nights') AS tn90p
  FROM etccdi_periods(t, tasmin, sum(exceeds(tasmin, 0.9, base => base)), period, missing);

CREATE MACRO etccdi_tx90p(t, tasmax => tasmax, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days', 'number_of_days_with_air_temperature_above_threshold', 'Warm days') AS tx90p
  FROM etccdi_periods(t, tasmax, sum(exceeds(tasmax, 0.9, base => base)), period, missing);

CREATE MACRO etccdi_wsdi(t, tasmax => tasmax, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'number_of_days_with_air_temperature_above_threshold', 'Warm spell duration') AS wsdi
  FROM etccdi_periods(t, tasmax,
    count_in_runs(exceeds(tasmax, 0.9, base => base, bootstrap => false) = 1, 6 ORDER BY time), period, missing);

CREATE MACRO etccdi_csdi(t, tasmin => tasmin, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'number_of_days_with_air_temperature_below_threshold', 'Cold spell duration') AS csdi
  FROM etccdi_periods(t, tasmin,
    count_in_runs(falls_below(tasmin, 0.1, base => base, bootstrap => false) = 1, 6 ORDER BY time), period, missing);

CREATE MACRO etccdi_dtr(t, tasmax => tasmax, tasmin => tasmin, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'degC', 'air_temperature', 'Mean daily temperature range') AS dtr
  FROM etccdi_periods(t, tasmax - tasmin, convert(mean(tasmax - tasmin), 'degC'), period, missing);

CREATE MACRO etccdi_rx1day(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'mm', 'lwe_thickness_of_precipitation_amount', 'Wettest day') AS rx1day
  FROM etccdi_periods(t, pr, convert(max(pr), 'mm/day'), period, missing);

CREATE MACRO etccdi_rx5day(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'mm', 'lwe_thickness_of_precipitation_amount', 'Wettest five days') AS rx5day
  FROM etccdi_periods(t, pr, max(etccdi_five_days(pr)), period, missing);

CREATE MACRO etccdi_sdii(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'mm/day', 'lwe_precipitation_rate', 'Mean precipitation on wet days') AS sdii
  FROM etccdi_periods(t, pr, convert(mean(pr) FILTER (WHERE etccdi_reaches(pr, 1)), 'mm/day'), period, missing);

CREATE MACRO etccdi_r10mm(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'number_of_days_with_lwe_thickness_of_precipitation_amount_above_threshold', 'Days with 10 mm or more') AS r10mm
  FROM etccdi_periods(t, pr, count_if(etccdi_reaches(pr, 10)), period, missing);

CREATE MACRO etccdi_r20mm(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'number_of_days_with_lwe_thickness_of_precipitation_amount_above_threshold', 'Days with 20 mm or more') AS r20mm
  FROM etccdi_periods(t, pr, count_if(etccdi_reaches(pr, 20)), period, missing);

CREATE MACRO etccdi_rnnmm(t, nn, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'number_of_days_with_lwe_thickness_of_precipitation_amount_above_threshold', 'Days with at least a given precipitation') AS rnnmm
  FROM etccdi_periods(t, pr, count_if(etccdi_reaches(pr, nn)), period, missing);

CREATE MACRO etccdi_cdd(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'spell_length_of_days_with_lwe_thickness_of_precipitation_amount_below_threshold', 'Longest dry spell') AS cdd
  FROM etccdi_periods(t, pr, longest_run(NOT etccdi_reaches(pr, 1) ORDER BY time), period, missing);

CREATE MACRO etccdi_cwd(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'days',
    'spell_length_of_days_with_lwe_thickness_of_precipitation_amount_above_threshold', 'Longest wet spell') AS cwd
  FROM etccdi_periods(t, pr, longest_run(etccdi_reaches(pr, 1) ORDER BY time), period, missing);

CREATE MACRO etccdi_r95ptot(t, pr => pr, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'mm',
    'lwe_thickness_of_precipitation_amount', 'Precipitation on very wet days') AS r95ptot
  FROM etccdi_periods(etccdi_wet_quantile(t, pr, 0.95, base), amount,
    etccdi_total(amount, amount > etccdi_threshold), period, missing);

CREATE MACRO etccdi_r99ptot(t, pr => pr, base => ['1961', '1990'], period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'mm',
    'lwe_thickness_of_precipitation_amount', 'Precipitation on extremely wet days') AS r99ptot
  FROM etccdi_periods(etccdi_wet_quantile(t, pr, 0.99, base), amount,
    etccdi_total(amount, amount > etccdi_threshold), period, missing);

CREATE MACRO etccdi_prcptot(t, pr => pr, period => 'year', missing => 0) AS TABLE
  SELECT etccdi_described(result, 'mm', 'lwe_thickness_of_precipitation_amount', 'Precipitation on wet days') AS prcptot
  FROM etccdi_periods(t, pr, etccdi_total(pr, etccdi_reaches(pr, 1)), period, missing);
