/* Lies between the program's own static variables and the server's, since it is linked in between.
   server.c watches it for a write past the end of an array. */
unsigned char faultbed_moat[1 << 14] = {0};
const unsigned long faultbed_moat_size = sizeof faultbed_moat;
