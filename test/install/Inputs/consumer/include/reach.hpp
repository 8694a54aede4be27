#pragma once

constexpr int reach = 1;
