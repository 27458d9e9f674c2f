// The portable RAM's contract, from ECP5 DP16KD cells with their output registers on.
// Port A writes and port B reads. ROWS is 16,384 at most.
/* verilator lint_off TIMESCALEMOD */
module wiresketch_ram_ecp5 #(
    parameter ROWS = 2,
    parameter BITS = 1
) (
    input  wire                    clk,
    input  wire                    write,
    input  wire [$clog2(ROWS)-1:0] write_address,
    input  wire [BITS-1:0]         write_data,
    input  wire [$clog2(ROWS)-1:0] read_address,
    output wire [BITS-1:0]         read_data
);
/* verilator lint_on TIMESCALEMOD */
    // A cell ignores the low bits of its address, the more the wider it is.
    localparam LOW = ROWS > 8192 ? 0 : ROWS > 4096 ? 1 : ROWS > 2048 ? 2 : ROWS > 1024 ? 3 : 4;
    localparam WIDTH = LOW == 4 ? 18 : LOW == 3 ? 9 : 1 << LOW;
    localparam CELLS = (BITS + WIDTH - 1) / WIDTH;

    wire [14:0] write_row = {{(15 - $clog2(ROWS)){1'b0}}, write_address} << LOW;
    wire [14:0] b = {{(15 - $clog2(ROWS)){1'b0}}, read_address} << LOW;
    // At 18 bits, the two lowest enable the two bytes.
    wire [13:0] a = write_row[13:0] | (WIDTH == 18 ? 14'd3 : 14'd0);
    wire [CELLS*WIDTH:0] all_in = {{(CELLS * WIDTH + 1 - BITS){1'b0}}, write_data};
    wire [CELLS*WIDTH-1:0] all_out;
    wire unused = &{1'b0, write_row[14], b[14], all_in[CELLS*WIDTH], all_out};
    assign read_data = all_out[BITS-1:0];

    genvar index;
    generate
        for (index = 0; index < CELLS; index = index + 1) begin : cells
            wire [18:0] d = {{(19 - WIDTH){1'b0}}, all_in[index*WIDTH +: WIDTH]};
            wire [17:0] q;
            wire [17:0] unused_a;
            wire unused_bits = &{1'b0, d[18], q};
            assign all_out[index*WIDTH +: WIDTH] = q[WIDTH-1:0];

            DP16KD #(
                .DATA_WIDTH_A(WIDTH), .DATA_WIDTH_B(WIDTH),
                .REGMODE_A("OUTREG"), .REGMODE_B("OUTREG"),
                .WRITEMODE_A("NORMAL"), .WRITEMODE_B("NORMAL"),
                .CSDECODE_A("0b000"), .CSDECODE_B("0b000"),
                .RESETMODE("SYNC"), .ASYNC_RESET_RELEASE("SYNC"), .GSR("AUTO")
            ) ram (
                .CLKA(clk), .CEA(1'b1), .OCEA(1'b1), .WEA(write), .RSTA(1'b0),
                .CSA0(1'b0), .CSA1(1'b0), .CSA2(1'b0),
                .ADA0(a[0]), .ADA1(a[1]), .ADA2(a[2]), .ADA3(a[3]),
                .ADA4(a[4]), .ADA5(a[5]), .ADA6(a[6]), .ADA7(a[7]),
                .ADA8(a[8]), .ADA9(a[9]), .ADA10(a[10]), .ADA11(a[11]),
                .ADA12(a[12]), .ADA13(a[13]),
                .DIA0(d[0]), .DIA1(d[1]), .DIA2(d[2]), .DIA3(d[3]),
                .DIA4(d[4]), .DIA5(d[5]), .DIA6(d[6]), .DIA7(d[7]),
                .DIA8(d[8]), .DIA9(d[9]), .DIA10(d[10]), .DIA11(d[11]),
                .DIA12(d[12]), .DIA13(d[13]), .DIA14(d[14]), .DIA15(d[15]),
                .DIA16(d[16]), .DIA17(d[17]),
                .DOA0(unused_a[0]), .DOA1(unused_a[1]), .DOA2(unused_a[2]), .DOA3(unused_a[3]),
                .DOA4(unused_a[4]), .DOA5(unused_a[5]), .DOA6(unused_a[6]), .DOA7(unused_a[7]),
                .DOA8(unused_a[8]), .DOA9(unused_a[9]), .DOA10(unused_a[10]), .DOA11(unused_a[11]),
                .DOA12(unused_a[12]), .DOA13(unused_a[13]), .DOA14(unused_a[14]), .DOA15(unused_a[15]),
                .DOA16(unused_a[16]), .DOA17(unused_a[17]),
                .CLKB(clk), .CEB(1'b1), .OCEB(1'b1), .WEB(1'b0), .RSTB(1'b0),
                .CSB0(1'b0), .CSB1(1'b0), .CSB2(1'b0),
                .ADB0(b[0]), .ADB1(b[1]), .ADB2(b[2]), .ADB3(b[3]),
                .ADB4(b[4]), .ADB5(b[5]), .ADB6(b[6]), .ADB7(b[7]),
                .ADB8(b[8]), .ADB9(b[9]), .ADB10(b[10]), .ADB11(b[11]),
                .ADB12(b[12]), .ADB13(b[13]),
                .DIB0(1'b0), .DIB1(1'b0), .DIB2(1'b0), .DIB3(1'b0),
                .DIB4(1'b0), .DIB5(1'b0), .DIB6(1'b0), .DIB7(1'b0),
                .DIB8(1'b0), .DIB9(1'b0), .DIB10(1'b0), .DIB11(1'b0),
                .DIB12(1'b0), .DIB13(1'b0), .DIB14(1'b0), .DIB15(1'b0),
                .DIB16(1'b0), .DIB17(1'b0),
                .DOB0(q[0]), .DOB1(q[1]), .DOB2(q[2]), .DOB3(q[3]),
                .DOB4(q[4]), .DOB5(q[5]), .DOB6(q[6]), .DOB7(q[7]),
                .DOB8(q[8]), .DOB9(q[9]), .DOB10(q[10]), .DOB11(q[11]),
                .DOB12(q[12]), .DOB13(q[13]), .DOB14(q[14]), .DOB15(q[15]),
                .DOB16(q[16]), .DOB17(q[17])
            );
        end
    endgenerate
endmodule
