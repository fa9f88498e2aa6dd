import mysql from "mysql2/promise";

const pool = mysql.createPool({ uri: process.env.DATABASE_URL });

export const sql = "the docs' line for mysql2";
export const query = async (text, ...values) => (await pool.execute(text, values))[0];
