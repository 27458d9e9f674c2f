// After every write to a bucket, its list of future possible maxima is in order: along the ring,
// ranks fall and ages fall, both strictly. Every entry is the key that has just come, or was there
// before and is, by its true age, within the window. A key's result is the list's highest rank.
module bench (input clk);
    `include "subject.vh"
    localparam ADDRESS = $clog2(ROWS), DEPTH = 3, WINDOW = 4, ENTRY = 1 + RANK_BITS + NOW_BITS;
    // A stamp is read out as it goes to the RAM.
    localparam WRITING = STAMP_0_LATENCY;
    // The most ticks for which the sweep may leave a bucket alone, by the width of the stamps.
    localparam BETWEEN = (1 << NOW_BITS - 1) - WINDOW;
    (* anyconst *) wire [ADDRESS-1:0] watched;

    flags_t given;
    assign given = io_slot;
    wire visits = watched == (given.key || given.query ? io_hash[31 -: ADDRESS] : io_slot >> 5);
    reg [RANK_BITS-1:0] rank;
    always @* begin
        rank = 31;
        for (int at = 2; at < 32; at++) if (io_hash[32 + at]) rank = 32 - at;
        if (!given.key) rank = 0;
    end

    // The slot in the loop, then as it writes, then behind that.
    flags_t looping, flags;
    wire looks, visited;
    wire [RANK_BITS-1:0] offered;
    reg [RANK_BITS-1:0] writing_rank, key_rank;
    history #(6 + RANK_BITS, WRITING - 1) to_loop (clk, {visits, given, rank}, {looks, looping, offered});
    history #(6, 1) to_ram (clk, {looks, looping}, {visited, flags});
    wire writes = visited && !flags.query && !flags.read;

    // Time as the slots tell it. A clear restarts it, so a bucket is known only if the last run of
    // clearing slots has reached it.
    reg known = 0, cleared = 0, started = 0, written = 0;
    reg [NOW_BITS-1:0] now, written_at, written_before;
    wire [NOW_BITS-1:0] now_after = flags.clear ? 0 : now + flags.tick, idle = now - written_at;
    reg [DEPTH*ENTRY-1:0] row, row_before;
    always @(posedge clk) begin
        {now, cleared, written} <= {now_after, flags.clear, writes};
        {writing_rank, key_rank} <= {offered, writing_rank};
        {row_before, written_before} <= {row, written_at};
        if (writes || flags.clear) written_at <= now_after;
        if (flags.clear) {started, known} <= {1'b1, visited || cleared && known};
    end
    always @* begin
        row = 0;
        for (int at = 0; at < ROWS; at++) if (watched == at) row = memory >> at * DEPTH * ENTRY;
    end

    // Inner signals of the loop, for steps that spare the solver a long argument.
    (* hierconn *) wire [DEPTH*ENTRY-1:0] \subject.table_ram_write_data ;
    (* hierconn *) wire [ENTRY-1:0] \subject.key_updating , \subject.table_cells_0_old ;
    (* hierconn *) wire [ENTRY-1:0] \subject.table_cells_1_old , \subject.table_cells_2_old ;
    (* hierconn *) wire \subject.place_0_keep , \subject.place_1_keep , \subject.place_2_keep ;
    (* hierconn *) wire \subject.place_0_earlier , \subject.place_1_earlier , \subject.place_2_earlier ;
    wire [DEPTH*ENTRY-1:0] old =
        {\subject.table_cells_2_old , \subject.table_cells_1_old , \subject.table_cells_0_old };
    wire [DEPTH-1:0] keep = {\subject.place_2_keep , \subject.place_1_keep , \subject.place_0_keep };
    wire [NOW_BITS-1:0] stamp = \subject.key_updating >> 1 + RANK_BITS;
    wire [DEPTH-1:0] aged;
    history #(DEPTH, 2) from_loop (
        clk, {\subject.place_2_earlier , \subject.place_1_earlier , \subject.place_0_earlier }, aged);
    wire in_use = started && looks && !looping.clear;

    wire [DEPTH-1:0] live, linked, fresh, expired;
    wire [RANK_BITS-1:0] ranks [DEPTH];
    wire [NOW_BITS-1:0] ages [DEPTH];
    for (genvar at = 0; at < DEPTH; at++) begin : place
        localparam NEXT = (at + 1) % DEPTH;
        wire [ENTRY-1:0] entry = row[at * ENTRY +: ENTRY], former = row_before[at * ENTRY +: ENTRY];
        wire [NOW_BITS-1:0] age_before = written_before - (former >> 1 + RANK_BITS);
        wire [NOW_BITS-1:0] waited = written_at - written_before;
        wire [NOW_BITS:0] true_age = age_before + waited;
        assign ranks[at] = entry[0] ? entry >> 1 : 0;
        assign ages[at] = written_at - (entry >> 1 + RANK_BITS);
        assign live[at] = ranks[at] != 0;
        assign linked[at] = live[NEXT] && ranks[at] > ranks[NEXT] && ages[at] > ages[NEXT];
        assign fresh[at] = ranks[at] == key_rank && ages[at] == 0;
        assign expired[at] = former[0] && former[1 +: RANK_BITS] != 0 && true_age >= WINDOW;
        always @* if (known && live[at]) begin
            assert (ages[at] < WINDOW);
            if (written) assert (fresh[at] || entry == former && !expired[at]);
            // For the induction.
            if (written && !fresh[at]) assert (aged[at] == (ages[at] != 0));
        end

        wire [ENTRY-1:0] held = old[at * ENTRY +: ENTRY];
        wire [NOW_BITS-1:0] lead = stamp - WINDOW - (held >> 1 + RANK_BITS);
        always @* if (in_use && !looping.read)
            assert (keep[at] == (held[0] && lead[NOW_BITS-1] && held[1 +: RANK_BITS] > offered));
    end

    reg [RANK_BITS-1:0] highest;
    always @* begin
        highest = 0;
        for (int at = 0; at < DEPTH; at++) if (ranks[at] > highest) highest = ranks[at];
    end
    wire counted = known && written && key_rank != 0;
    wire checked;
    wire [RANK_BITS-1:0] expected;
    history #(1 + RANK_BITS, LATENCY - WRITING - 1) to_result (
        clk, {counted, highest}, {checked, expected});

    always @* begin
        assume ($onehot0(io_slot[3:0]));
        if (known) assume (idle + flags.tick <= BETWEEN);
        if (known && live != 0) assert ($countones(linked) == $countones(live) - 1);
        if (counted) assert (highest >= key_rank);
        if (checked) assert (io_result == expected);
        // For the induction.
        if (known && cleared) assert (live == 0);
        if (known) assert (started);
        if (started && !looping.clear) assert (stamp == NOW_BITS'(now_after + looping.tick));
        if (in_use) assert (\subject.key_updating [1 +: RANK_BITS] == offered);
        if (in_use) assert (old == (writes ? \subject.table_ram_write_data : row));

`ifdef SEARCHING
        assume (watched == 0 && visits);
`endif
        cover (counted && &live && fresh[0]);
        cover (known && written && !cleared && $countones(expired) > 1);
    end
endmodule
