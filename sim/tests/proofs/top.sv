// Without ageing, a slot's count never exceeds the weight that has come with its tag since its pair
// was cleared. So a listed key's count is a lower bound, but for other keys with the same tag.
module bench (input clk);
    `include "subject.vh"
    localparam ENTRY = TOP_TAG_BITS + 1 + TOP_SCORE_BITS, HIGHEST = (1 << TOP_SCORE_BITS) - 1;
    (* anyconst *) wire watched;
    (* anyconst *) wire [TOP_TAG_BITS-1:0] tag;

    // With one row of counters, the hash's second field picks the pair, and its third is the tag.
    flags_t given;
    assign given = io_slot;
    wire visits = watched == (given.key || given.query ? io_hash[16] : io_slot[5]);
    wire brings = given.key && io_hash[32 +: TOP_TAG_BITS] == tag;

    // No count can pass HIGHEST, so the weight need not be followed beyond it.
    reg known = 0;
    reg [TOP_SCORE_BITS-1:0] weight;
    wire [31:0] sum = weight + (brings ? io_weight : 0);
    wire [TOP_SCORE_BITS-1:0] after = given.clear ? 0 : sum > HIGHEST ? HIGHEST : sum;
    always @(posedge clk) if (visits) {known, weight} <= {known || given.clear, after};

    wire read, known_in_ram;
    wire [TOP_SCORE_BITS-1:0] weight_at_read, weight_in_ram;
    history #(1 + TOP_SCORE_BITS, TOP_SCORE_LATENCY) to_row (
        clk, {visits && known && given.read, after}, {read, weight_at_read});
    history #(1 + TOP_SCORE_BITS, TOP_SCORE_LATENCY) to_ram (
        clk, {known, weight}, {known_in_ram, weight_in_ram});
    wire [TOP_TAG_BITS-1:0] shown_tag = io_rows_1[TOP_TAG_OFFSET +: TOP_TAG_BITS];
    wire [TOP_SCORE_BITS-1:0] shown_count = io_rows_1[TOP_SCORE_OFFSET +: TOP_SCORE_BITS];

    // For the induction: a slot that takes a key for its own has that key's tag.
    wire updating;
    history #(1, TOP_SCORE_LATENCY - 1) to_loop (clk, visits && known, updating);
    (* hierconn *) wire \subject.top_0_holder_0_own , \subject.top_0_holder_1_own ;
    (* hierconn *) wire [ENTRY-1:0] \subject.top_0_table_cells_0_old , \subject.top_0_table_cells_1_old ;
    (* hierconn *) wire [TOP_TAG_BITS-1:0] \subject.top_0_tag_updating ;
    always @* if (updating) begin
        if (\subject.top_0_holder_0_own )
            assert (\subject.top_0_table_cells_0_old [TOP_TAG_BITS-1:0] == \subject.top_0_tag_updating );
        if (\subject.top_0_holder_1_own )
            assert (\subject.top_0_table_cells_1_old [TOP_TAG_BITS-1:0] == \subject.top_0_tag_updating );
    end

    // And the claim holds for both slots in the RAM.
    for (genvar side = 0; side < 2; side++) begin : slots
        wire [ENTRY-1:0] entry = memory >> (2 * watched + side) * ENTRY;
        always @* if (known_in_ram && entry[TOP_TAG_BITS-1:0] == tag)
            assert (entry[ENTRY-1 -: TOP_SCORE_BITS] <= weight_in_ram);
    end

    always @* begin
        assume ($onehot0(io_slot[3:0]));
        if (read && shown_tag == tag) assert (shown_count <= weight_at_read);

        cover (read && shown_tag == tag && shown_count == 3 && weight_at_read == 3);
        cover (read && shown_tag == tag && shown_count == 2 && weight_at_read == 3);
    end
endmodule
