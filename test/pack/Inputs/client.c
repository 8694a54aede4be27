/* client FILE NAME: prints every other row of a 3-D dataset's second plane as integers, twice over, with
   HDF5 shut down in between. Then it writes a file with the properties of the one that it read. */
#include <hdf5.h>
#include <stdio.h>

int main(int argc, char** argv) {
  for (int round = 0; argc == 3 && round < 2; ++round) {
    if (H5Fis_hdf5(argv[1]) <= 0) return 3;
    const hid_t file = H5Fopen(argv[1], H5F_ACC_RDONLY, H5P_DEFAULT);
    const hid_t dataset = H5Dopen2(file, argv[2], H5P_DEFAULT), space = H5Dget_space(dataset);
    const hsize_t start[] = {1, 0, 2}, step[] = {1, 2, 1}, count[] = {1, 3, 2}, cells = 6;
    H5Sselect_hyperslab(space, H5S_SELECT_SET, start, step, count, NULL);
    long values[6];
    if (H5Dread(dataset, H5T_NATIVE_LONG, H5Screate_simple(1, &cells, NULL), space, H5P_DEFAULT, values) < 0)
      return 4;
    for (int n = 0; n < 6; ++n) printf("%ld ", values[n]);
    if (H5Fcreate("client-output.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5Fget_access_plist(file)) < 0) return 5;
    H5close();
  }
  return 0;
}
