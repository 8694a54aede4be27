slope_unit_test(maths)
